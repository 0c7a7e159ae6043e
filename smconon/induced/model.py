"""The induced-order model."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np

from smconon.base.docstrings import with_shared_parameters
from smconon.base.model import CommonFeatureModel
from smconon.base.results import Estimate
from smconon.hypotheses.normalize import checked_rows
from smconon.induced import null
from smconon.induced.cautions import cautions
from smconon.induced.results import InducedOrderResults
from smconon.induced.statistics import STATISTICS, centred_ranks, index_weights, order_statistics
from smconon.induced.walks import independent_draws
from smconon.inference.distributions import Simulated
from smconon.inference.settings import Settings, Verdict, with_second_test
from smconon.inputs import options
from smconon.inputs.sample import check_collinearity, check_series, check_size, read_sample
from smconon.numerics.linalg import Array, triangular
from smconon.reports.rank_tests import RankTestResults
from smconon.storage.archive import storable


@storable("InducedOrderCoint")
@with_shared_parameters
class InducedOrderCoint(CommonFeatureModel):
    """A monotone long-run link: whether wandering series order their dates alike.

    The test of Escribano, Santos and Sipols (2008). It uses only ranks, so no monotone transform
    of a series changes it.

    Parameters
    ----------
    endog : DataFrame or array_like
        The series. The first is ordered by the second, or by an index of the others' ranks.
    exog : DataFrame or array_like, optional
        Further series, which follow those of `endog`.
    statistic : {"ks", "cvm"}
        The largest gap between the two orderings, as in the paper, or the mean squared gap,
        which one outlier cannot decide and which has more power. This one decides, and the rank
        test shows the other beside it.
    drift : bool, optional
        By default, and if True, the series may drift under the null. False says that they are
        known not to: if they do, any two that trend will look linked.
    <dates_and_missing>

    Examples
    --------
    >>> from smconon import InducedOrderCoint, datasets
    >>> rates = datasets.us_monthly().loc["1954-07":"1994-12"]
    >>> round(InducedOrderCoint.from_formula("GS10 ~ FEDFUNDS", rates).fit().statistic, 4)
    0.4095
    """

    _INFERENCE: ClassVar[dict[str, str]] = {
        "bootstrap": "Small statistics reject. P-values are from simulated walks with the data's "
        "correlation, persistence and leads, and any drift that is allowed ({reps} replications, "
        "seed {seed}). The paper's p-value stands beside them as asymptotic.",
        "asymptotic": "Small statistics reject. P-values are from the paper's null, independent "
        "driftless random walks, simulated at this sample's length.",
    }
    _VECTOR = "monotone relation"
    _COMMON = "stochastic trend"
    _weights_are_fixed = False

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        statistic: Literal["ks", "cvm"] = "ks",
        drift: bool | None = None,
        dates: Any = None,
        freq: Any = None,
        missing: Literal["trim", "raise", "drop"] = "trim",
        **unknown: Any,
    ) -> None:
        self._refuse_unknown(unknown, InducedOrderCoint.__init__)
        self.statistic = options.one_of("statistic", statistic, STATISTICS)
        self.drift = None if drift is None else options.flag("drift", drift)
        sample = read_sample({"endog": endog, "exog": exog}, dates, freq, missing)
        series, names = sample.all_series()
        check_size(
            len(series), 5 * len(names), (null.MIN_LAGS + 1) * len(names), "Fewer series need less."
        )
        arguments = {"statistic": statistic, "drift": self.drift, "missing": missing}
        super().__init__(sample, series, names, arguments)
        check_series(series, names, sample.index)
        self._ranks = centred_ranks(series.T)
        check_collinearity(
            triangular(self._ranks[1:].T), [f"the rank of {name}" for name in names[1:]]
        )
        self._weights = index_weights(self._ranks)

    @with_shared_parameters
    def fit(
        self,
        n_vectors: int | None = None,
        *,
        n_common: int | None = None,
        normalize: Any = None,
        inference: Literal["bootstrap", "asymptotic"] | None = None,
        reps: int = 999,
        rng: int | np.random.Generator | None = 0,
        signif: float = 0.05,
        n_jobs: int = 1,
        progress: bool = True,
        **unknown: Any,
    ) -> InducedOrderResults:
        """Estimate the direction of the link among the ranks.

        Parameters
        ----------
        n_vectors, n_common : int, optional
            Whether there is a relation, 0 or 1, or the number of series less that. With
            neither, the test chooses.
        normalize : str, optional
            The series whose coefficient in ``vectors`` is 1; by default the first.
        inference : {"bootstrap", "asymptotic"}, optional
            The null: by default walks that drift, jump and are correlated as the data are, or else
            the paper's independent, driftless walks.
        <inference_options>
        """
        self._refuse_unknown(unknown, InducedOrderCoint.fit)
        settings = self._settings(inference, reps, rng, signif, n_jobs, progress)
        count = self._count(n_vectors, n_common, 1, "The model looks for one relation at most.")
        if count is None:
            count = int(self._verdict(settings).rejects(settings.signif))
        space = np.r_[1, -self._weights][:, None][:, :count]
        rows = checked_rows(space, np.ones(len(space)), self.names, normalize)
        return InducedOrderResults(self, Estimate(space, rows), settings)

    def _along(self, weights: Array) -> "InducedOrderCoint":
        """This model with the weights of its index fixed, in the data and in every sample."""
        model = copy.copy(self)
        model._weights, model._weights_are_fixed = weights, True
        return model

    @property
    def _fixed_weights(self) -> Array | None:
        return self._weights if self._weights_are_fixed else None

    def _judge(self, settings: Settings) -> Verdict:
        """The test by the model's statistic, with the other beside it from the same draws."""
        (n, nobs), weights = self._ranks.shape, self._fixed_weights
        statistics = sorted(STATISTICS, key=lambda name: name != self.statistic)
        values = order_statistics(self._ranks, statistics, weights)
        # Signs and order mean nothing to independent walks, and fewer cases cache better.
        shape = None if weights is None else tuple(np.sort(np.abs(weights)) / np.abs(weights).max())
        reps = max(settings.reps, min(9999, 10**7 // (n * nobs)))
        papers = independent_draws(n, nobs, shape, reps, settings.progress)
        draws: Any = [None, None]
        if settings.simulates:
            ranks, weights = null.canonical(self._ranks, weights)
            walks = null.fit_walks(ranks, self.drift is not False)
            draws = settings.run(walks.experiment(statistics, weights)).T
        main, other = (
            settings.judge(value, math.nan, Simulated(papers[name], True), own, left_tail=True)
            for name, value, own in zip(statistics, values, draws, strict=True)
        )
        return with_second_test(main, other, statistics[1])

    def _verdict(self, settings: Settings) -> Verdict:
        along = "" if self._fixed_weights is None else f" along {self._weights.tolist()}"
        return settings.remember(f"rank 0{along}", lambda: self._judge(settings))

    @staticmethod
    def _choice(counts: range, rejects: Callable[[int], bool]) -> int:
        return int(rejects(0))

    def _rank_test(self, settings: Settings) -> RankTestResults:
        verdict, along = self._verdict(settings), " along H" * self._weights_are_fixed
        title = f"Rank test (induced order, {self.statistic}): null of no cointegration{along}"
        y, *others = self.names
        scope = (
            f"The test asks only whether {y} is tied to the others. It does not look for links "
            f"among {', '.join(others)}, so it cannot count the common trends."
        )
        test = self._rank_results(
            title,
            {0: verdict},
            int(verdict.rejects(settings.signif)),
            settings,
            [scope] * (len(others) > 1),
        )
        return replace(test, _counts_common=len(others) == 1)

    def _finding(self, n_vectors: int) -> str:
        y, *others = self.names
        direction = "rising" if self._weights[0] > 0 else "falling"
        if len(others) > 1:
            index = "H's index" if self._weights_are_fixed else "an index"
            link = f"monotone long-run link between {y} and {index} of {', '.join(others)}"
        else:
            kind = direction if n_vectors or self._weights_are_fixed else "monotone"
            link = f"{kind} long-run link between {y} and {others[0]}"
        return f"{'a' if n_vectors else 'no'} {link}"

    def _source(self, settings: Settings) -> list[str]:
        sentences = super()._source(settings)
        if not settings.simulates:
            sentences.append(
                "Caution: that null is rejected by unrelated series whose shocks are correlated "
                "(half the time at a correlation of 0.8) or which both drift. The default "
                "bootstrap allows for both."
            )
        drift = settings.simulates and self.drift is not False
        return sentences + cautions(self._ranks, self.names, self._sample.index, drift)

"""The induced-order model."""

import math
from collections.abc import Callable
from typing import Any, ClassVar, Literal

import numpy as np

from smconon.base import options
from smconon.base.docstrings import with_shared_parameters
from smconon.base.model import CommonFeatureModel
from smconon.base.normalize import checked_rows
from smconon.base.rank_tests import RankTestResults
from smconon.base.results import Estimate
from smconon.base.sample import check_collinearity, check_series, check_size, read_sample
from smconon.base.settings import Settings, Verdict
from smconon.base.storage import storable
from smconon.induced import null
from smconon.induced.results import InducedOrderResults
from smconon.induced.statistics import STATISTICS, centred_ranks, index_weights, order_statistic
from smconon.inference.distributions import Simulated
from smconon.numerics.linalg import Array, triangular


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
        which one outlier cannot decide and which has more power.
    drift : bool
        Let the series drift under the null. Without it, two series that both trend upward look
        linked.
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
        "correlation, persistence and leads ({reps} replications, seed {seed}). The paper's "
        "p-value stands beside them as asymptotic.",
        "asymptotic": "Small statistics reject. P-values are from the paper's null, independent "
        "driftless random walks, simulated at this sample's length.",
    }
    _VECTOR = "monotone relation"
    _COMMON = "stochastic trend"

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        statistic: Literal["ks", "cvm"] = "ks",
        drift: bool = False,
        dates: Any = None,
        freq: Any = None,
        missing: Literal["trim", "raise", "drop"] = "trim",
        **unknown: Any,
    ) -> None:
        self._refuse_unknown(unknown, InducedOrderCoint.__init__)
        self.statistic = options.one_of("statistic", statistic, STATISTICS)
        self.drift = options.flag("drift", drift)
        sample = read_sample({"endog": endog, "exog": exog}, dates, freq, missing)
        series, names = sample.all_series()
        check_size(
            len(series), 5 * len(names), (null.LAGS + 1) * len(names), "Fewer series need less."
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
            The null: by default walks that are correlated as the data's changes are, or else the
            paper's independent walks.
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

    def _judge(self, settings: Settings, weights: Array | None) -> Verdict:
        """The test along fixed weights, or along estimated ones if there are none."""
        value = float(order_statistic(self._ranks, self.statistic, weights))
        n, nobs = self._ranks.shape
        # Signs and order mean nothing to independent walks, and fewer cases cache better.
        shape = None if weights is None else tuple(np.sort(np.abs(weights)) / np.abs(weights).max())
        reps = max(settings.reps, min(9999, 10**7 // (n * nobs)))
        paper = Simulated(
            null.independent_draws(n, nobs, self.statistic, shape, reps, settings.progress),
            left_tail=True,
        )
        if not settings.simulates:
            return settings.judge(value, math.nan, paper)
        ranks, weights = null.canonical(self._ranks, weights)
        draws = settings.run(null.fit_walks(ranks, self.drift).experiment(self.statistic, weights))
        return settings.judge(value, math.nan, paper, draws[:, 0], left_tail=True)

    def _verdict(self, settings: Settings) -> Verdict:
        return settings.remember("rank 0", lambda: self._judge(settings, None))

    @staticmethod
    def _choice(counts: range, rejects: Callable[[int], bool]) -> int:
        return int(rejects(0))

    def _rank_test(self, settings: Settings) -> RankTestResults:
        verdict = self._verdict(settings)
        title = "Rank test (induced order): null of no cointegration"
        return self._rank_results(
            title, {0: verdict}, int(verdict.rejects(settings.signif)), settings
        )

    def _finding(self, n_vectors: int) -> str:
        y, *others = self.names
        if not n_vectors:
            return f"no monotone long-run link between {y} and {', '.join(others)}"
        if len(others) > 1:
            return f"a monotone long-run link between {y} and an index of {', '.join(others)}"
        direction = "rising" if self._weights[0] > 0 else "falling"
        return f"a {direction} long-run link between {y} and {others[0]}"

    def _source(self, settings: Settings) -> list[str]:
        sentences = super()._source(settings)
        if not settings.simulates:
            sentences.append(
                "Caution: that null is rejected by unrelated series whose shocks are correlated "
                "(half the time at a correlation of 0.8) or which both drift. The default "
                "bootstrap allows for correlation, and with drift=True for drift."
            )
        signs = np.sign(np.diff(self._ranks, axis=1))
        for name, ranks, moves in zip(
            self.names, self._ranks, (signs != 0).sum(axis=1), strict=True
        ):
            if moves < null.MIN_MOVES or len(np.unique(ranks)) < null.MIN_LEVELS:
                sentences.append(
                    f"Caution: {name} has too few changes or distinct values to be like a random "
                    "walk, and the p-value may be too small."
                )
        centred = signs - signs.mean(axis=1, keepdims=True)
        # Signs come in runs, so their sum varies more than that of independent ones.
        runs = (centred[:, 1:] * centred[:, :-1]).sum(axis=1).clip(min=0)
        drifting = signs.sum(axis=1) ** 2 > 4 * ((centred**2).sum(axis=1) + 4 * runs)
        if drifting.sum() > 1 and not self.drift:
            names = ", ".join(np.array(self.names)[drifting])
            sentences.append(
                f"Caution: rises and falls are far from balanced in {names}. Series that drift "
                "look linked, unless drift=True."
            )
        return sentences

"""The induced-order model."""

from typing import Any, Literal, Unpack

import numpy as np

from smconon.base.model import CommonFeatureModel
from smconon.base.registration import public_model
from smconon.base.specification import Estimate
from smconon.induced.hypothesis_tests import sequential_rank_test
from smconon.induced.nulls import default as default_null
from smconon.induced.results import InducedOrderResults
from smconon.induced.specification import InducedOrderSpecification
from smconon.induced.statistics import STATISTICS, centred_ranks
from smconon.inference.settings import SharedOptions
from smconon.inputs import options
from smconon.inputs.sample import check_collinearity, check_series, check_size, read_sample
from smconon.inputs.warnings import InferenceWarning, warn
from smconon.numerics.linalg import triangular


@public_model
class InducedOrderCoint(CommonFeatureModel[InducedOrderSpecification]):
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
    ) -> None:
        self.statistic = options.one_of("statistic", statistic, STATISTICS)
        self.drift = None if drift is None else options.flag("drift", drift)
        sample = read_sample({"endog": endog, "exog": exog}, dates, freq, missing)
        series, names = sample.all_series()
        check_size(
            len(series),
            5 * len(names),
            (default_null.MIN_LAGS + 1) * len(names),
            "Fewer series need less.",
        )
        super().__init__(sample, series, names, missing)
        check_series(series, names, sample.index)
        ranks = centred_ranks(series.T)
        check_collinearity(triangular(ranks[1:].T), [f"the rank of {name}" for name in names[1:]])
        self._spec = InducedOrderSpecification(
            self._data, ranks, statistic, self.drift is not False
        )

    def fit(  # type: ignore[override]
        self,
        n_vectors: int | None = None,
        *,
        n_common: int | None = None,
        normalize: Any = None,
        inference: Literal["bootstrap", "asymptotic"] | None = None,
        **shared: Unpack[SharedOptions],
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
        settings = self._settings(inference, shared)
        if self.drift and not settings.simulates:
            warn(
                "drift=True has no effect with inference='asymptotic', whose walks do not drift. "
                "Use inference='bootstrap'.",
                InferenceWarning,
            )
        count = self._count(n_vectors, n_common, 1, "The model looks for one relation at most.")
        if count is None:
            count = sequential_rank_test(self._spec, settings).choice()
        space = np.r_[1, -self._spec.weights][:, None][:, :count]
        found = Estimate(space, []).normalized_on(normalize, self._spec)
        return InducedOrderResults(self, found, settings)

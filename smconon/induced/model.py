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

    This is the cointegration test of Escribano, Santos and Sipols (2008). It uses only ranks, so
    no strictly monotone transform of a series changes it.

    Parameters
    ----------
    endog : DataFrame or array_like
        The series. The first is ordered by the second, or by an index of the others' ranks.
    exog : DataFrame or array_like, optional
        Further series, which follow those of `endog`.
    statistic : {"ks", "cvm"}
        The largest gap between the two orderings, as in the paper, or the mean squared gap,
        which one outlier cannot decide and which has more power. The statistic named here decides
        the test, and the rank test's table shows the other beside it.
    drift : bool, optional
        By default, and if True, the series may drift under the null. False says that they are
        known not to: if they do, any two that trend will look linked.
    <dates_and_missing>

    See Also
    --------
    InducedOrderResults : The test and the estimated link that `fit` returns.
    screen_pairs : The test for every pair of a panel.
    statsmodels.tsa.stattools.coint : Engle and Granger's test, for a linear link.

    Notes
    -----
    The null is no cointegration: the series are monotone transforms of random walks with no
    long-run link. Let g(t) be the rank of the first series less that of the second, among T
    dates. The second's ranks are reversed if Spearman's correlation is negative, and ties take
    their mid-ranks. The statistics are::

        ks = max |g(t)| / T,    cvm = Σ g(t)² / T³.

    Small values reject. With more than two series, the first is compared with a weighted sum of
    the others' ranks. The weights come from regressing ranks on ranks, in the data and again in
    every simulated sample. Links among the other series are not tested.

    By default the p-value is from simulated Gaussian walks that have the correlation,
    persistence, leads, shared jumps and any allowed drift that the data's ranks show.
    ``inference="asymptotic"`` takes the paper's null, independent driftless walks, at the
    sample's own length. Unrelated series reject that null too often if their shocks are
    correlated or if they both drift.

    Stationary series that are correlated will also be found linked.

    References
    ----------
    Escribano, A., Santos, M. T. and Sipols, A. E. (2008). Testing for cointegration using
    induced-order statistics. *Computational Statistics* 23, 131-151.

    Breitung, J. (2001). Rank tests for nonlinear cointegration. *Journal of Business and Economic
    Statistics* 19.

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
        allows_drift = self.drift is None or self.drift
        self._spec = InducedOrderSpecification(self._data, ranks, statistic, allows_drift)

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

        Returns
        -------
        InducedOrderResults
            The test, the direction of the link and its estimated shape.
        """
        settings = self._settings(inference, shared)
        if self.drift and not settings.simulates:
            warn(
                "drift=True has no effect with inference='asymptotic', whose walks do not drift. "
                "Use inference='bootstrap'.",
                InferenceWarning,
            )
        count = self._count(n_vectors, n_common, 1, "The model looks for one relation at most.")
        is_chosen = count is None
        if count is None:
            count = sequential_rank_test(self._spec, settings).choice()
        vector = np.r_[1, -self._spec.weights][:, None]
        estimate = Estimate(vector[:, :count], [], count_is_chosen=is_chosen)
        return InducedOrderResults(self, estimate.normalized_on(normalize, self._spec), settings)

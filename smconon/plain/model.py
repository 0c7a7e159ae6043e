"""The plain VECM."""

from numbers import Integral
from typing import Any, Literal, Self, Unpack

import patsy
from statsmodels.tsa.vector_ar import vecm

from smconon.cycles.model import CommonCycleVECM
from smconon.inference.settings import SharedOptions
from smconon.inputs import options
from smconon.plain.borrowing import borrowed
from smconon.plain.results import VECMResults
from smconon.storage.records import storable
from smconon.vecm.unrestricted.deterministic import CASES

# statsmodels' other spellings. Its version 0.14 also takes the trend before the constant.
_DETERMINISTIC = {
    "": "n",
    "nc": "n",
    "lico": "coli",
    "loco": "colo",
    "lici": "cili",
    "loci": "cilo",
}
_MISSING = {"none": "raise"}
_OF_COFEATURES = ("form", "delay")


@storable("VECM")
class VECM(vecm.VECM):
    """The vector error-correction model, with the arguments and results of statsmodels' class.

    A script for ``statsmodels.tsa.vector_ar.vecm.VECM`` runs with this one in its place. It adds a
    trace test with p-values, tests and restrictions on α and β, partial systems and weights.

    Parameters
    ----------
    endog : DataFrame or array_like
        The series in levels, one in each column.
    exog : DataFrame or array_like, optional
        Regressors outside the cointegrating relations, at t.
    exog_coint : DataFrame or array_like, optional
        Regressors inside the relations, at t - 1.
    dates : array_like, optional
        The date of each row, in place of the data's index.
    freq : str, optional
        The frequency that the dates must have.
    missing : {"none", "raise", "trim", "drop"}
        "none" and "raise" refuse missing values. "trim" drops incomplete rows at the ends, and
        "drop" closes gaps too, with a warning.
    k_ar_diff : int
        The number of lagged differences.
    coint_rank : int or None
        The number of cointegrating relations. None lets the trace test choose, at the 5% level.
    deterministic : str
        "n" for none, or a constant ("c") and a linear trend ("l"), each inside ("i") or outside
        ("o") the relations: "ci", "co", "coli", "colo" and so on.
    seasons, first_season : int
        The number of seasons, for centred dummies, and the season of the oldest row, from 0.
    beta, alpha : str, list of str, DataFrame or array_like, optional
        Restrictions on the cointegrating vectors and on their adjustment, as in ``test_long_run``.
        Their number of columns is read against `coint_rank`.
    weakly_exogenous : str or list of str, optional
        Series that do not adjust to any relation.
    conditioning : DataFrame, array_like or names of columns, optional
        I(1) series that are not modelled. Their levels enter the relations, and their changes
        at lags 0 to `k_ar_diff` the equations.
    weights : {None, "volatility"}
        "volatility" weights each row by the inverse of the shocks' variance around its date.

    See Also
    --------
    VECMResults : The estimates, tests and forecasts that `fit` returns.
    CommonCycleVECM.from_vecm : Go on to test for common cycles.

    Notes
    -----
    For series y and k = `k_ar_diff`, the model is ::

        Δy(t) = αβ'y(t-1) + Γ₁Δy(t-1) + ... + ΓₖΔy(t-k) + outside terms + ε(t)

    It is estimated by Gaussian maximum likelihood, which is Johansen's reduced-rank regression.

    References
    ----------
    Johansen, S. (1995). *Likelihood-Based Inference in Cointegrated Vector Autoregressive
    Models*. Oxford University Press.

    Examples
    --------
    >>> import statsmodels.api as sm
    >>> from smconon import VECM
    >>> money = sm.datasets.danish_data.load().data[["lrm", "lry", "ibo", "ide"]]
    >>> results = VECM(money, deterministic="ci", seasons=4).fit()
    >>> results.beta[:, 0].round(2).tolist()
    [1.0, -1.03, 5.21, -4.22]
    """

    load_coef_repr = "ec"

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        exog_coint: Any = None,
        dates: Any = None,
        freq: Any = None,
        missing: Literal["none", "raise", "trim", "drop"] = "none",
        k_ar_diff: int = 1,
        coint_rank: int | None = 1,
        deterministic: str = "n",
        seasons: int = 0,
        first_season: int = 0,
        *,
        beta: Any = None,
        alpha: Any = None,
        weakly_exogenous: Any = None,
        conditioning: Any = None,
        weights: Literal["volatility"] | None = None,
    ) -> None:
        keywords = {
            "exog_coint": exog_coint,
            "dates": dates,
            "freq": freq,
            "missing": missing,
            "k_ar_diff": k_ar_diff,
            "coint_rank": coint_rank,
            "deterministic": deterministic,
            "seasons": seasons,
            "first_season": first_season,
            "beta": beta,
            "alpha": alpha,
            "weakly_exogenous": weakly_exogenous,
            "conditioning": conditioning,
            "weights": weights,
        }
        self._hold(CommonCycleVECM(endog, exog, **_for_engine(keywords)))

    def _hold(self, engine: CommonCycleVECM) -> Self:
        # statsmodels' constructor is passed over: the engine has checked and kept the data.
        engine._is_from_vecm = True
        self._engine = engine
        self.endog = engine.endog
        self.exog = engine.exog
        self.k_constant = 0
        self.neqs = engine.neqs
        self.k_ar_diff = engine.k_ar_diff
        self.k_ar = engine.k_ar_diff + 1
        self.deterministic = engine.deterministic
        self.seasons = engine.seasons
        self.first_season = engine.first_season
        self.weights = engine.weights
        self.formula = engine.formula
        return self

    @classmethod
    def _around(cls, engine: CommonCycleVECM) -> Self:
        return cls.__new__(cls)._hold(engine)

    coint_rank = borrowed(CommonCycleVECM, "coint_rank")
    data = borrowed(CommonCycleVECM, "data")
    select_order = borrowed(CommonCycleVECM, "select_order")

    @property
    def y(self) -> Any:
        """The series, one in each row."""
        return self.endog.T

    @property
    def exog_coint(self) -> Any:
        """The regressors inside the relations, or None."""
        sample = self._engine._data.sample
        return sample.values("exog_coint") if "exog_coint" in sample.given else None

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        drop_cols: Any = None,
        *,
        eval_env: int | patsy.EvalEnvironment = 0,
        **kwargs: Any,
    ) -> Self:
        """Build the model from a formula such as ``"a + np.log(b) ~ x + C(regime)"``.

        Parameters
        ----------
        formula : str
            The series on the left, and any `exog` on the right. The intercept is the model's
            constant, so `deterministic` is "co" by default, and "n" after ``~ 0``.
        data : DataFrame
            The columns that the formula names.
        subset : array_like, optional
            The rows to use.
        drop_cols : array_like, optional
            Columns of the right side to leave out.
        eval_env : int or patsy.EvalEnvironment
            Where the formula's other names are looked up: 0 is the caller's namespace.
        **kwargs
            The constructor's other arguments. By default `missing` is "trim", since lags and
            differences in a formula leave the first rows empty.

        Returns
        -------
        VECM
            The model, ready to fit.
        """
        for name in _OF_COFEATURES:
            if name in kwargs:
                raise TypeError(f"VECM has no {name}. Use CommonCycleVECM.from_formula.")
        env = patsy.EvalEnvironment.capture(eval_env, reference=1)
        keywords = _for_engine({"coint_rank": 1} | kwargs)
        engine = CommonCycleVECM.from_formula(
            formula, data, subset, drop_cols, eval_env=env, **keywords
        )
        return cls._around(engine)

    def fit(  # type: ignore[override]
        self,
        method: Literal["ml"] = "ml",
        *,
        normalize: Any = None,
        inference: Literal["bootstrap", "asymptotic", "bartlett"] | None = None,
        **shared: Unpack[SharedOptions],
    ) -> VECMResults:
        """Estimate the model by maximum likelihood.

        Parameters
        ----------
        method : {"ml"}
            The only estimator.
        normalize : str or list of str, optional
            The series on which β is the identity. By default they are the first ones.
        inference : {"bootstrap", "asymptotic", "bartlett"}, optional
            The default of the results' tests. If it is left out, the tests that statsmodels has are
            asymptotic as they are there, and the others are bootstrapped.
        **shared
            ``reps``, ``rng``, ``signif``, ``n_jobs`` and ``progress``, as in
            ``CommonCycleVECM.fit``.

        Returns
        -------
        VECMResults
            The estimates, as arrays under statsmodels' names.
        """
        options.one_of("method", method, ("ml",))
        engine = self._engine.fit(0, normalize=normalize, inference=inference, **shared)
        return VECMResults(self, engine, inference)

    def __repr__(self) -> str:
        span = self._engine._data.span()
        return f"<VECM of {', '.join(self._engine.names)}, {span}>"

    def _state(self) -> dict[str, Any]:
        return {"engine": self._engine}

    @classmethod
    def _restore(cls, engine: CommonCycleVECM) -> Self:
        return cls._around(engine)


def _for_engine(keywords: dict[str, Any]) -> dict[str, Any]:
    """The keywords, with statsmodels' spellings turned into the engine's."""
    translated = dict(keywords)
    for name, spellings in (("deterministic", _DETERMINISTIC), ("missing", _MISSING)):
        value = keywords.get(name)
        if isinstance(value, str):
            translated[name] = spellings.get(value, value)
    case = translated.get("deterministic", "n")
    if not isinstance(case, str) or case not in CASES:
        raise ValueError(f"deterministic must be one of {options.quoted(CASES)}, not {case!r}.")
    seasons = options.whole_number("seasons", keywords.get("seasons", 0))
    first_season = keywords.get("first_season", 0)
    if isinstance(first_season, Integral):
        translated["first_season"] = int(first_season) % max(seasons, 1)
    return translated

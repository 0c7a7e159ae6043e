"""The common-cycle model."""

from dataclasses import replace
from typing import Any, ClassVar, Literal, Self, Unpack

import pandas as pd

from smconon.base.registration import public_model
from smconon.cycles.hypothesis_tests import sequential_rank_test
from smconon.cycles.normalization import normalized_estimate
from smconon.cycles.results import CommonCycleResults
from smconon.cycles.selection import ModelSelection, chosen, compare_models
from smconon.cycles.specification import CycleSpecification, estimate
from smconon.inference.progress import one_progress_bar
from smconon.inference.settings import SharedOptions
from smconon.inputs import options
from smconon.inputs.formula.evaluation import FormulaData
from smconon.inputs.sample import read_sample
from smconon.inputs.tables.columns import column_names, split_off
from smconon.vecm.model import ErrorCorrectionModel
from smconon.vecm.restrictions.stated import StatedRestrictions, without_absorbed_constant
from smconon.vecm.testing.default_rank import RankChoice
from smconon.vecm.unrestricted.deterministic import Deterministic


@public_model
class CommonCycleVECM(ErrorCorrectionModel[CycleSpecification]):
    """Common cycles: combinations of the series' changes that the past cannot predict.

    The model of Vahid and Engle (1993), as in Christensen, Hurn and Pagan (2009).

    Parameters
    ----------
    endog : DataFrame or array_like
        The series in levels, one in each column.
    exog : DataFrame or array_like, optional
        Regressors outside the cointegrating relations, at t. The vectors leave them in.
    k_ar_diff : int
        The number of lagged differences.
    deterministic : str
        "n", "ci", "co", "coli" or "colo", as in statsmodels' ``VECM``: a constant ("c") and a
        linear trend ("l"), inside ("i") or outside ("o") the relations. Other combinations
        need `coint_rank`.
    seasons, first_season : int
        The number of seasons, for centred dummies, and the season of the oldest row, from 0.
    exog_coint : DataFrame or array_like, optional
        Regressors inside the relations, at t - 1.
    coint_rank : int, optional
        By default Johansen's trace test chooses it, at the 5% level. The test is bootstrapped
        where the sample is short for its regressors, and the summary says so.
    beta, alpha : str, list of str, DataFrame or array_like, optional
        Restrictions on the cointegrating vectors and on their adjustment, as in
        ``test_long_run``. Without `coint_rank`, `beta` has a column for each relation.
    weakly_exogenous : str or list of str, optional
        Series that do not adjust to any relation.
    conditioning : DataFrame, array_like or names of columns, optional
        I(1) series that are not modelled. Their levels enter the relations, and their changes
        at lags 0 to `k_ar_diff` the equations.
    form : {"strong", "weak"}
        In the weak form (Hecq, Palm and Urbain 2006) the vectors remove the lagged
        differences, but not the error correction.
    delay : int
        For cycles that are out of step (Cubadda and Hecq 2001): the vectors leave in the first
        `delay` lagged differences, and remove the others.
    <weights>
    <dates_and_missing>

    See Also
    --------
    CommonCycleResults : The estimates, tests and forecasts that `fit` returns.
    CoNonLinearVECM : A VECM whose common feature is non-linearity.
    statsmodels.tsa.vector_ar.vecm.VECM : The VECM without common cycles.

    Notes
    -----
    For n series y and k = `k_ar_diff`, the model is the VECM::

        Δy(t) = αβ'y(t-1) + Γ₁Δy(t-1) + ... + ΓₖΔy(t-k) + outside terms + ε(t)

    The s cofeature vectors τ satisfy τ'Γᵢ = 0 for every lag beyond `delay`, and in the strong
    form τ'α = 0 too. In the strong form with no delay, the series' past therefore cannot predict
    τ'Δy(t), and the series share n - s cycles. That form allows at most n - `coint_rank` vectors,
    and the weak form n.

    Given β, the Gaussian likelihood is maximised by a reduced-rank regression: τ holds the
    combinations of Δy(t) that have the smallest canonical correlations with the regressors that
    it removes. P-values come from a wild bootstrap by default, because the χ² tests reject too
    often in short samples.

    References
    ----------
    Christensen, T., Hurn, S. and Pagan, A. (2009). Detecting common dynamics in transitory
    components. NCER Working Paper 49.

    Cubadda, G. and Hecq, A. (2001). On non-contemporaneous short-run co-movements. *Economics
    Letters* 73, 389-397.

    Hecq, A., Palm, F. C. and Urbain, J.-P. (2006). Common cyclical features analysis in VAR
    models with cointegration. *Journal of Econometrics* 132, 117-141.

    Vahid, F. and Engle, R. F. (1993). Common trends and common cycles. *Journal of Applied
    Econometrics* 8, 341-360.

    Examples
    --------
    >>> import numpy as np, statsmodels.api as sm
    >>> from smconon import CommonCycleVECM
    >>> logs = np.log(sm.datasets.macrodata.load().data[["realgdp", "realcons", "realinv"]])
    >>> CommonCycleVECM(logs, coint_rank=1).fit(1).vectors.round(3)
                 v1
    realgdp   1.000
    realcons -0.683
    realinv  -0.109
    """

    _UNRESTRICTED: ClassVar = {"delay": 0, "beta": None, "alpha": None, "weakly_exogenous": None}

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        k_ar_diff: int = 1,
        deterministic: str = "co",
        seasons: int = 0,
        first_season: int = 0,
        exog_coint: Any = None,
        coint_rank: int | None = None,
        beta: Any = None,
        alpha: Any = None,
        weakly_exogenous: Any = None,
        conditioning: Any = None,
        form: Literal["strong", "weak"] = "strong",
        delay: int = 0,
        weights: Literal["volatility"] | None = None,
        dates: Any = None,
        freq: Any = None,
        missing: Literal["trim", "raise", "drop"] = "trim",
    ) -> None:
        self.form = options.one_of("form", form, ("strong", "weak"))
        names = column_names(conditioning)
        if names:
            endog, conditioning = split_off(endog, names, "conditioning")
        inputs = {
            "endog": endog,
            "exog": exog,
            "exog_coint": exog_coint,
            "conditioning": conditioning,
        }
        super().__init__(
            sample=read_sample(inputs, dates, freq, missing),
            k_ar_diff=options.whole_number("k_ar_diff", k_ar_diff),
            terms=Deterministic.checked(deterministic, seasons, first_season),
            n_terms=0,
            weights=weights,
            missing=missing,
        )
        longest_delay = max(self.k_ar_diff - 1, 0)
        advice = (
            "The vectors must remove a lagged difference, so raise k_ar_diff for a longer delay."
        )
        self.delay = options.whole_number("delay", delay, 0, longest_delay, advice)
        self._linear.check_columns([])

        if beta is not None:
            beta = without_absorbed_constant(self._linear, beta)
        imposed = StatedRestrictions.read(self._linear, beta, alpha, weakly_exogenous)
        rank = self._read_rank(coint_rank, imposed)
        self._given_rank = None if rank is None else rank.rank
        self._spec = CycleSpecification(
            data=self._data,
            vecm=self._linear,
            rank=rank,
            imposed=imposed,
            weak=form == "weak",
            delay=self.delay,
        )
        if rank is not None and imposed:
            # Restrictions that cannot hold at this rank are refused now, and not only by `fit`.
            imposed.at_rank(self._linear, rank.rank)

    def _read_rank(self, coint_rank: int | None, imposed: StatedRestrictions) -> RankChoice | None:
        """The rank that `coint_rank` or `beta` gives, or None if the trace test must choose."""
        rank = None
        if coint_rank is not None:
            rank = RankChoice(options.whole_number("coint_rank", coint_rank, 0, self.neqs), "given")
        if imposed.beta is not None and coint_rank in (None, imposed.beta.width):
            advice = "Without coint_rank, beta must have a column for each relation."
            width = options.whole_number("beta's width", imposed.beta.width, 1, self.neqs, advice)
            source = "beta restricted" if imposed.beta.parameters else "beta given"
            rank = RankChoice(width, source)
        return rank

    @classmethod
    def _formula_options(
        cls, built: FormulaData, frame: pd.DataFrame, given: dict[str, Any]
    ) -> dict[str, Any]:
        names = column_names(given.get("conditioning"))
        if names and all(name in frame and name not in built.endog for name in names):
            given = given | {"conditioning": frame[names]}
        return super()._formula_options(built, frame, given)

    @property
    def coint_rank(self) -> int:
        """The cointegrating rank: as given, or as the trace test chooses."""
        return self._spec.coint_rank

    def fit(  # type: ignore[override]
        self,
        n_vectors: int | None = None,
        *,
        n_common: int | None = None,
        normalize: Any = None,
        method: Literal["two-step", "joint"] = "two-step",
        inference: Literal["bootstrap", "asymptotic", "bartlett"] | None = None,
        **shared: Unpack[SharedOptions],
    ) -> CommonCycleResults:
        """Estimate the cofeature vectors, and the VECM under their restriction.

        Parameters
        ----------
        n_vectors, n_common : int, optional
            The number of vectors, or the number of series less that. With neither, the rank
            test chooses. ``fit(0)`` is the plain VECM.
        normalize : str, list of str or dict, optional
            The series whose block of ``vectors`` and of ``beta`` is the identity: one for each
            vector, or for each cointegrating relation. A dict with the keys "vectors" and "beta"
            names them apart. By default they are the first series, unless those barely enter.
        method : {"two-step", "joint"}
            Keep Johansen's β, or maximise the likelihood over β and the vectors together.
        inference : {"bootstrap", "asymptotic", "bartlett"}, optional
            The source of p-values; by default the bootstrap.
        <inference_options>

        Returns
        -------
        CommonCycleResults
            The estimates, with methods for tests, forecasts and the trend-cycle decomposition.
        """
        spec = self._spec
        settings = self._settings(inference, shared)
        is_joint = options.one_of("method", method, ("two-step", "joint")) == "joint"
        reason_for_limit = ""
        if not spec.weak:
            reason_for_limit = (
                f"In the strong form each of the {self.coint_rank} cointegrating relations is a "
                "cycle."
            )
        count = self._count(n_vectors, n_common, len(spec.counts), reason_for_limit)
        is_chosen = count is None
        if count is None:
            count = sequential_rank_test(spec, settings, is_joint).choice()
        fitted = replace(estimate(spec, count, is_joint), count_is_chosen=is_chosen)
        if self._is_from_vecm:
            fitted = replace(fitted, beta_rows=list(range(self.coint_rank)))
        fitted = normalized_estimate(spec, fitted, normalize)
        return CommonCycleResults(self, fitted, settings)

    @one_progress_bar()
    def select_model(self, maxlags: int, *, progress: bool = True) -> ModelSelection:
        """Choose `k_ar_diff`, `coint_rank` and the weak form's `n_vectors` together.

        Hannan and Quinn's criterion picks the lags and the vectors, with the levels left free.
        Schwarz's then picks the cointegrating rank. Every candidate uses the rows that `maxlags`
        leaves, and none has this model's rank, delay or restrictions on the long run.

        Parameters
        ----------
        maxlags : int
            The most lagged differences to try.
        progress : bool
            Show a bar on long runs, if tqdm is installed.

        Returns
        -------
        ModelSelection
            The three choices and every candidate's criterion. Its ``fit`` estimates the choice.
        """
        table = compare_models(self._unrestricted(maxlags), options.flag("progress", progress))
        counts = {name: chosen(table, name) for name in ("k_ar_diff", "coint_rank")}
        model = self._rebuilt_with(form="weak", **counts, **self._UNRESTRICTED)
        return ModelSelection(table, model)

    def _arguments(self) -> dict[str, Any]:
        absent = {"exog_coint": None, "conditioning": None}
        long_run = {"coint_rank": self._given_rank} | vars(self._spec.imposed)
        return absent | super()._arguments() | long_run

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"rank_choice": self._spec.rank_choice}

    @classmethod
    def _restore(cls, formula: str | None, **arguments: Any) -> Self:
        rank = arguments.pop("rank_choice")
        model = super()._restore(formula, **arguments)
        model._spec = replace(model._spec, rank=rank)  # noqa: SLF001
        return model

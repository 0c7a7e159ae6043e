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
    <dates_and_missing>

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
        dates: Any = None,
        freq: Any = None,
        missing: Literal["trim", "raise", "drop"] = "trim",
    ) -> None:
        self.form = options.one_of("form", form, ("strong", "weak"))
        if names := column_names(conditioning):
            endog, conditioning = split_off(endog, names, "conditioning")
        inputs = {"endog": endog, "exog": exog, "exog_coint": exog_coint}
        super().__init__(
            read_sample(inputs | {"conditioning": conditioning}, dates, freq, missing),
            options.whole_number("k_ar_diff", k_ar_diff),
            Deterministic.checked(deterministic, seasons, first_season),
            0,
            missing,
        )
        why = "The vectors must remove a lagged difference, so raise k_ar_diff for a longer delay."
        self.delay = options.whole_number("delay", delay, 0, max(self.k_ar_diff - 1, 0), why)
        self._linear.check_columns([])
        beta = beta if beta is None else without_absorbed_constant(self._linear, beta)
        imposed, rank = StatedRestrictions.read(self._linear, beta, alpha, weakly_exogenous), None
        if coint_rank is not None:
            rank = RankChoice(options.whole_number("coint_rank", coint_rank, 0, self.neqs), "given")
        if imposed.beta is not None and coint_rank in (None, imposed.beta.width):
            why = "Without coint_rank, beta must have a column for each relation."
            width = options.whole_number("beta's width", imposed.beta.width, 1, self.neqs, why)
            rank = RankChoice(width, "beta restricted" if imposed.beta.parameters else "beta given")
        self._given_rank = None if rank is None else rank.rank
        self._spec = CycleSpecification(
            self._data, self._linear, rank, imposed, form == "weak", self.delay
        )
        if rank is not None and imposed:
            imposed.at_rank(self._linear, rank.rank)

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
        """
        spec, settings = self._spec, self._settings(inference, shared)
        is_joint = options.one_of("method", method, ("two-step", "joint")) == "joint"
        why = (
            f"In the strong form each of the {self.coint_rank} cointegrating relations is a cycle."
        )
        count = self._count(n_vectors, n_common, len(spec.counts), why * (not spec.weak))
        if count is None:
            count = sequential_rank_test(spec, settings, is_joint).choice()
        found = estimate(spec, count, is_joint)
        if self._is_from_vecm:
            found = replace(found, beta_rows=list(range(self.coint_rank)))
        found = normalized_estimate(spec, found, normalize)
        return CommonCycleResults(self, found, settings)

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
        """
        table = compare_models(self._unrestricted(maxlags), options.flag("progress", progress))
        counts = {name: chosen(table, name) for name in ("k_ar_diff", "coint_rank")}
        model = self._rebuilt_with(form="weak", **counts, **self._UNRESTRICTED)
        return ModelSelection(table, model)

    def _arguments(self) -> dict[str, Any]:
        own = {"coint_rank": self._given_rank} | vars(self._spec.imposed)
        return {"exog_coint": None, "conditioning": None} | super()._arguments() | own

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"rank_choice": self._spec.rank_choice}

    @classmethod
    def _restore(cls, formula: str | None, **arguments: Any) -> Self:
        rank = arguments.pop("rank_choice")
        model = super()._restore(formula, **arguments)
        model._spec = replace(model._spec, rank=rank)  # noqa: SLF001
        return model

"""The common-cycle model."""

from dataclasses import replace
from typing import Any, Literal, Self, Unpack

import numpy as np
import pandas as pd

from smconon.base.docstrings import with_shared_parameters
from smconon.cycles.problem import Problem, estimate
from smconon.cycles.results import CommonCycleResults
from smconon.cycles.tests import rank_steps
from smconon.hypotheses.hypothesis import read_hypothesis
from smconon.hypotheses.normalize import checked_rows
from smconon.inference.settings import SharedOptions
from smconon.inputs import options
from smconon.inputs.sample import read_sample
from smconon.storage.records import storable
from smconon.vecm.default_rank import RankChoice
from smconon.vecm.deterministic import Deterministic
from smconon.vecm.model import ErrorCorrectionModel


@storable("CommonCycleVECM")
@with_shared_parameters
class CommonCycleVECM(ErrorCorrectionModel[Problem]):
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
    beta : str, list of str, DataFrame or array_like, optional
        Known cointegrating vectors, written like a hypothesis. The coefficient of a term
        inside the relations is estimated unless `beta` names it.
    form : {"strong", "weak"}
        In the weak form (Hecq, Palm and Urbain 2006) the vectors remove the lagged
        differences, but not the error correction.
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
        form: Literal["strong", "weak"] = "strong",
        dates: Any = None,
        freq: Any = None,
        missing: Literal["trim", "raise", "drop"] = "trim",
        **unknown: Any,
    ) -> None:
        self._refuse_unknown(unknown, CommonCycleVECM.__init__)
        self.form = options.one_of("form", form, ("strong", "weak"))
        inputs = {"endog": endog, "exog": exog, "exog_coint": exog_coint}
        super().__init__(
            read_sample(inputs, dates, freq, missing),
            options.whole_number("k_ar_diff", k_ar_diff),
            Deterministic.checked(deterministic, seasons, first_season),
            0,
            missing,
        )
        self._linear.check_columns([])
        known, rank = None, None
        if coint_rank is not None:
            coint_rank = options.whole_number("coint_rank", coint_rank, 0, self.neqs)
            rank = RankChoice(coint_rank, "given")
        if beta is not None:
            known = self._read_beta(beta, coint_rank)
            rank = RankChoice(known.shape[1], "beta given")
        self._given_rank = None if rank is None else rank.rank
        self._problem = Problem(self._data, self._linear, rank, known, form == "weak")

    def _read_beta(self, beta: Any, coint_rank: int | None) -> pd.DataFrame:
        # An unrestricted constant absorbs one that a labelled beta brings along.
        labelled = (
            isinstance(beta, str | pd.Series | pd.DataFrame) or np.asarray(beta).dtype.kind == "U"
        )
        absorbed = ["const"] if labelled and self._linear.deterministic.has("co") else []
        known = read_hypothesis(beta, self.names, self._linear.inside_names + absorbed, "beta")
        frame = pd.DataFrame(known.fixed, known.rows).drop(index=absorbed, errors="ignore")
        if known.parameters:
            raise ValueError(
                f"beta has free parameters ({options.quoted(known.parameters)}). Give every "
                "coefficient, or leave beta out to have it estimated."
            )
        read_hypothesis(frame.loc[self.names], self.names, role="beta")
        if coint_rank not in (None, known.width):
            raise ValueError(
                f"coint_rank={coint_rank}, but beta has {known.width} columns. "
                "Leave coint_rank out."
            )
        return frame

    @property
    def coint_rank(self) -> int:
        """The cointegrating rank: as given, or as the trace test chooses."""
        return self._problem.coint_rank

    @with_shared_parameters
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
        normalize : str or list of str, optional
            The series whose block of ``vectors`` is the identity; by default the first ones.
        method : {"two-step", "joint"}
            Keep Johansen's β, or maximise the likelihood over β and the vectors together.
        inference : {"bootstrap", "asymptotic", "bartlett"}, optional
            The source of p-values; by default the bootstrap.
        <inference_options>
        """
        problem, settings = self._problem, self._settings(inference, shared)
        is_joint = options.one_of("method", method, ("two-step", "joint")) == "joint"
        why = (
            f"In the strong form each of the {self.coint_rank} cointegrating relations is a cycle."
        )
        count = self._count(n_vectors, n_common, len(problem.counts), why * (not problem.weak))
        if count is None:
            count = rank_steps(problem, settings, is_joint).choice()
        found = estimate(problem, count, is_joint)
        rows = checked_rows(found.space, self._data.scales, self.names, normalize)
        return CommonCycleResults(self, replace(found, rows=rows), settings)

    def _arguments(self) -> dict[str, Any]:
        own = {"form": self.form, "coint_rank": self._given_rank, "beta": self._problem.known_beta}
        return {"exog_coint": None} | super()._arguments() | own

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"rank_choice": self._problem.rank_choice}

    @classmethod
    def _restore(cls, formula: str | None, **arguments: Any) -> Self:
        rank = arguments.pop("rank_choice")
        model = super()._restore(formula, **arguments)
        model._problem = replace(model._problem, rank=rank)  # noqa: SLF001
        return model

"""The common-cycle model."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from smconon.base.docstrings import with_shared_parameters
from smconon.base.results import Estimate
from smconon.cycles import joint
from smconon.cycles.default_rank import BY_TABLE, RankChoice, choose_rank, tabulated_rank
from smconon.cycles.estimation import CycleSystem
from smconon.cycles.null import null_process
from smconon.cycles.results import CommonCycleResults
from smconon.cycles.statistics import TITLES, RankStatistic
from smconon.hypotheses.hypothesis import read_hypothesis
from smconon.hypotheses.normalize import any_subspace, checked_rows, workable_rows
from smconon.hypotheses.restriction import Restriction
from smconon.inference.settings import Settings, Verdict
from smconon.inference.trace import TABULATED_CASES
from smconon.inputs import options
from smconon.inputs.sample import read_sample
from smconon.inputs.warnings import EstimationWarning, warn
from smconon.numerics.linalg import Array, triangular
from smconon.reports.rank_tests import RankTestResults, step_down
from smconon.storage.archive import storable
from smconon.vecm.deterministic import Deterministic
from smconon.vecm.model import ErrorCorrectionModel
from smconon.vecm.spanned import SpannedTerms


@storable("CommonCycleVECM")
@with_shared_parameters
class CommonCycleVECM(ErrorCorrectionModel):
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

    _VECTOR = "cofeature vector"
    _COMMON = "common cycle"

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
            {"form": form, "missing": missing},
        )
        self._factor = triangular(self._columns())
        self._check_design(self._factor, [])
        if coint_rank is not None:
            coint_rank = options.whole_number("coint_rank", coint_rank, 0, self.neqs)
        self._known_beta = None if beta is None else self._read_beta(beta, coint_rank)
        self._given_rank = coint_rank if self._known_beta is None else self._known_beta.shape[1]
        self._arguments |= {"coint_rank": self._given_rank, "beta": self._known_beta}

    def _read_beta(self, beta: Any, coint_rank: int | None) -> pd.DataFrame:
        # An unrestricted constant absorbs one that a labelled beta brings along.
        labelled = (
            isinstance(beta, str | pd.Series | pd.DataFrame) or np.asarray(beta).dtype.kind == "U"
        )
        absorbed = ["const"] if labelled and self._deterministic.has("co") else []
        known = read_hypothesis(beta, self.names, self._inside_names + absorbed, "beta")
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

    @cached_property
    def coint_rank(self) -> int:
        """The cointegrating rank: as given, or as the trace test chooses."""
        return self._rank_choice.rank

    @cached_property
    def _rank_choice(self) -> RankChoice:
        if self._given_rank is None:
            return choose_rank(self)
        return RankChoice(self._given_rank, "given" if self._known_beta is None else "beta given")

    @cached_property
    def _spanned(self) -> SpannedTerms:
        return SpannedTerms.of(self._design, self._deterministic)

    @cached_property
    def _trace_rank(self) -> int | None:
        """The asymptotic trace test's choice, where it has a table."""
        has_table = self._spanned.case in TABULATED_CASES and not self._spanned.other_inside
        return tabulated_rank(self) if has_table else None

    @cached_property
    def _system(self) -> CycleSystem:
        space = None
        if self._known_beta is not None:
            rows = self.names + self._inside_names
            unnamed = [row not in self._known_beta.index for row in rows]
            known = self._known_beta.reindex(rows, fill_value=0.0).to_numpy()
            space = np.hstack([known, np.eye(len(rows))[:, unnamed]])
        return CycleSystem(self._design, self.coint_rank, self.form == "weak", space, self._origin)

    @property
    def _origin(self) -> Array | float:
        terms = self._deterministic
        free_constant = terms.has("co") or (terms.has("ci") and self._known_beta is None)
        return self._series[len(self._series) // 2] if free_constant else 0.0

    @property
    def _counts(self) -> range:
        return range(1, self.neqs + 1 - (0 if self.form == "weak" else self.coint_rank))

    @property
    def _n_by_construction(self) -> int:
        return max(self.neqs - self._system.n_regressors, 0)

    @with_shared_parameters
    def fit(
        self,
        n_vectors: int | None = None,
        *,
        n_common: int | None = None,
        normalize: Any = None,
        method: Literal["two-step", "joint"] = "two-step",
        inference: Literal["bootstrap", "asymptotic", "bartlett"] | None = None,
        reps: int = 999,
        rng: int | np.random.Generator | None = 0,
        signif: float = 0.05,
        n_jobs: int = 1,
        progress: bool = True,
        **unknown: Any,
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
        self._refuse_unknown(unknown, CommonCycleVECM.fit)
        is_joint = options.one_of("method", method, ("two-step", "joint")) == "joint"
        settings = self._settings(inference, reps, rng, signif, n_jobs, progress)
        why = (
            f"In the strong form each of the {self.coint_rank} cointegrating relations is a cycle."
        )
        count = self._count(n_vectors, n_common, len(self._counts), why * (self.form == "strong"))
        if count is None:
            count = self._choose(settings, "lr", False, is_joint)
        estimate = self._estimate(count, is_joint)
        rows = checked_rows(estimate.space, self._scales, self.names, normalize)
        return CommonCycleResults(self, replace(estimate, rows=rows), settings)

    def _estimate(
        self,
        count: int,
        is_joint: bool,
        restriction: Restriction | None = None,
        rows: list[int] | None = None,
    ) -> Estimate:
        system, factor = self._system, self._factor[None]
        not_unique = 0 < count < self._n_by_construction
        width = self._n_by_construction if not_unique else count
        fit = joint.estimate(system, factor, width, is_joint, restriction)
        if fit.iterations[0] < 0:
            warn(
                f"The joint estimate had not converged after {joint.MAX_ITERATIONS} iterations. "
                "β may be weakly identified: try a lower coint_rank, or method='two-step'.",
                EstimationWarning,
            )
        space = any_subspace(fit.tau[0], self._scales, count) if not_unique else fit.tau[0]
        details = {
            "beta": fit.beta[0],
            "joint": is_joint,
            "iterations": int(fit.iterations[0]),
        }
        rows = workable_rows(space, self._scales, rows or [])
        return Estimate(space, rows, restriction, fit.values[0] if restriction else None, details)

    def _verdict(self, settings: Settings, statistic: RankStatistic) -> Verdict:
        df = self._system.df(statistic.count)
        if df == 0:
            return Verdict()

        def reach() -> Verdict:
            # The data's factor is in the levels' own origin.
            exact = replace(statistic, system=replace(self._system, origin=0.0))
            data = self._series[None], self._factor[None]
            value, limit = exact.of(*data)[0], exact.limit(*data)
            return self._bootstrap(
                settings,
                lambda: null_process(self, self._system, statistic.count, statistic.joint),
                statistic.replicates,
                lambda draws: settings.judge(value, df, limit, draws[0]),
                extra_floats=statistic.extra_floats,
            )

        key = f"rank {statistic.count} {statistic.name} {statistic.robust} {statistic.joint}"
        return settings.remember(key, reach)

    def _choose(self, settings: Settings, name: str, robust: bool, is_joint: bool) -> int:
        def rejects(count: int) -> bool:
            statistic = RankStatistic(self._system, name, robust, is_joint, count)
            return self._verdict(settings, statistic).rejects(settings.signif)

        return step_down(self._counts, rejects)

    def _rank_test(
        self, settings: Settings, name: str, robust: bool, is_joint: bool
    ) -> RankTestResults:
        is_joint = is_joint and name == "lr"
        verdicts = {
            count: self._verdict(
                settings, RankStatistic(self._system, name, robust, is_joint, count)
            )
            for count in self._counts
        }
        choice = self._choose(settings, name, robust, is_joint)
        title = f"Rank test ({TITLES[name]}{', robust' * robust}): number of cofeature vectors"
        return self._rank_results(title, verdicts, choice, settings)

    def _finding(self, n_vectors: int) -> str:
        finding = super()._finding(n_vectors)
        if n_vectors == 0:
            return f"no cofeature vectors, so each of the {self.neqs} series has a cycle of its own"
        return finding + (" in the weak form" if self.form == "weak" else "")

    def _source(self, settings: Settings) -> list[str]:
        sentences = super()._source(settings)
        if not settings.simulates and self._design.nobs < 25 * self._design.width:
            sentences.append(
                "Caution: in a sample this short for its regressors, the chi-square test rejects "
                "a true null too often, above all with beta estimated (40% of the time with 6 "
                "series and 100 rows). The default bootstrap corrects most of that."
            )
        if not self._counts:
            sentences.append(
                "With as many cointegrating relations as series, the strong form allows no "
                "vector, and there is nothing to test. Try form='weak'."
            )
        return sentences

    def _state(self) -> dict[str, Any]:
        choice = {"chosen_rank": self.coint_rank, "rank_source": self._rank_choice.source}
        return super()._state() | choice

    @classmethod
    def _restore(cls, arguments: dict[str, Any], formula: str | None, **cached: Any) -> Any:
        model = super()._restore(arguments, formula)
        if cached and model._given_rank is None:
            # A file that names no source is from a release that always used the table.
            source = cached.get("rank_source", BY_TABLE)
            model._rank_choice = RankChoice(cached["chosen_rank"], source)
        return model

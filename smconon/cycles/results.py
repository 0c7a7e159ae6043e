"""The results of the common-cycle model."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Literal, Self, Unpack

import numpy as np
import pandas as pd

from smconon.cycles import hypothesis_tests, long_run
from smconon.cycles.fitted import FittedCycles
from smconon.cycles.restricted import binding_restrictions
from smconon.cycles.specification import CycleEstimate, CycleSpecification, estimate
from smconon.cycles.statistics import TITLES
from smconon.hypotheses.hypothesis import Hypothesis
from smconon.hypotheses.restriction import Restriction
from smconon.inference.notes import Caution
from smconon.inference.outcomes import Outcome
from smconon.inference.progress import one_progress_bar
from smconon.inference.settings import InferenceOptions, Settings
from smconon.inference.tasks import run_tasks
from smconon.inputs.options import one_of
from smconon.inputs.warnings import SmcononWarning, warn
from smconon.reports import phrases
from smconon.reports.latex import Typeset
from smconon.reports.rank_tests import RankTestResults
from smconon.reports.single_tests import HypothesisTestResults, RestrictionTestResults, UnderNull
from smconon.reports.summary import Table, relations_table
from smconon.storage.records import storable
from smconon.vecm.restrictions.stated import StatedRestrictions
from smconon.vecm.results.linear import LinearResults


@storable("CommonCycleResults")
class CommonCycleResults(LinearResults[CycleSpecification, CycleEstimate]):
    """A VECM estimated under common cycles, from `CommonCycleVECM.fit`.

    ``vectors`` are the cofeature vectors τ, and ``relations`` are τ'y in levels. In the strong
    form, with no delay, their changes are white noise, so they are the common trends.

    Examples
    --------
    >>> import smconon
    >>> results = smconon.CommonCycleVECM(smconon.simulate.common_cycle(500)).fit()
    >>> results.coint_rank, results.n_vectors, results.forecast(4).shape
    (1, 2, (4, 3))
    """

    @cached_property
    def _fit(self) -> FittedCycles:
        return FittedCycles(self._spec, self._estimate)

    @property
    def relations(self) -> pd.DataFrame:
        """The cofeature vectors' combinations as time series. See also `coint_relations`."""
        if self.coint_rank and not self.n_vectors:
            warn(
                "relations is empty: it holds the cofeature vectors' combinations, and this fit "
                "has none. For the cointegrating relations, use coint_relations.",
                SmcononWarning,
            )
        return super().relations

    @property
    def method(self) -> str:
        """Either "two-step" or "joint"."""
        return "joint" if self._estimate.joint else "two-step"

    @property
    def converged(self) -> bool:
        """Whether the joint method converged. The two-step method always does."""
        return self._estimate.converged

    @property
    def iterations(self) -> int:
        """The number of switches between β and τ, which is 0 for the two-step method."""
        return self._estimate.iterations

    @property
    def lagged_vectors(self) -> pd.DataFrame:
        """With a `delay`, the weights on lagged changes that complete each of `vectors`.

        Together they make a combination of the changes that is free of the cycle.
        """
        return -self.gamma.T[: self._spec.system.n_kept] @ self.vectors

    def rank_test(
        self,
        statistic: Literal["lr", "wald", "lm", "svd", "md", "cr"] | None = None,
        *,
        cov_type: Literal["nonrobust", "HC0"] = "nonrobust",
        **options: Unpack[InferenceOptions],
    ) -> RankTestResults:
        """Test how many cofeature vectors there are.

        Parameters
        ----------
        statistic : {"lr", "wald", "lm", "svd", "md", "cr"}, optional
            The likelihood ratio by default, or "svd" with a robust covariance. The last three
            are those of `matrix_rank_test`, and equal "wald" unless the covariance is robust.
        cov_type : {"nonrobust", "HC0"}
            "HC0" is robust to heteroskedasticity. It does not apply to "lr" and "lm".
        **options
            ``inference``, ``reps``, ``rng``, ``signif``, ``n_jobs`` and ``progress``, as in
            ``fit``, whose values are the defaults.
        """
        robust = one_of("cov_type", cov_type, ("nonrobust", "HC0")) == "HC0"
        default = "svd" if robust else "lr"
        name = one_of("statistic", default if statistic is None else statistic, TITLES)
        if (robust or name != "lr") and self._spec.system.restricts_alpha:
            raise ValueError(
                "Only the likelihood ratio can use the restrictions on alpha. Leave out statistic "
                "and cov_type, or use a model without them."
            )
        if robust and name in ("lr", "lm"):
            raise ValueError(
                f"statistic={name!r} uses no covariance matrix, so it has no robust form. With "
                "cov_type='HC0', choose one of 'wald', 'svd', 'md', 'cr'."
            )
        settings = self._updated(options)
        steps = hypothesis_tests.sequential_rank_test(
            self._spec, settings, self._estimate.joint, name, robust
        )
        title = f"Rank test ({TITLES[name]}{', robust' * robust}): number of cofeature vectors"
        notes = []
        if self._estimate.joint and name != "lr":
            notes.append("This statistic uses Johansen's beta, and not the joint estimate.")
        return self._rank_results(title, steps, settings, notes)

    def _test_restriction(
        self, restriction: Restriction, settings: Settings
    ) -> tuple[CycleEstimate, Outcome]:
        self._check_unique()
        spec, free = self._spec, self._estimate
        if twice := set(restriction.stated.parameters) & set(self._long_run_params.index):
            raise ValueError(
                f"{min(twice)!r} is a parameter of beta or alpha. Give H's another name."
            )
        df = binding_restrictions(spec.system, restriction, free.joint)
        found = estimate(spec, free.count, free.joint, restriction, free)
        systems, centred = (spec.system, spec.system), restriction.about(found.values)
        return found, hypothesis_tests.likelihood_ratio(spec, systems, found, centred, df, settings)

    def _read_hypothesis(self, H: Any) -> Hypothesis:
        if not self.n_vectors:
            raise ValueError(
                "This fit has no vectors to restrict: test_restriction concerns the cofeature "
                "vectors. For the cointegrating vectors, use test_long_run. For cofeature vectors, "
                "fit with n_vectors of 1 or more."
            )
        return super()._read_hypothesis(H)

    def _restriction_notes(self, settings: Settings) -> list[str]:
        return [
            "This test concerns the cofeature vectors, which remove the common cycles. For the "
            "cointegrating vectors, use test_long_run."
        ]

    def test_long_run(
        self,
        beta: Any = None,
        *,
        alpha: Any = None,
        weakly_exogenous: Any = None,
        **options: Unpack[InferenceOptions],
    ) -> RestrictionTestResults[Self]:
        """Test restrictions on the cointegrating vectors and their adjustment.

        The test is the likelihood ratio against this model. With cofeature vectors, both sides
        are estimated by the joint method.

        Parameters
        ----------
        beta, alpha : str, list of str, Series, DataFrame or array_like, optional
            Vectors in columns, written as for `test_restriction`. With `coint_rank` columns they
            span the space; with fewer they lie in it; with more it lies in their span. Where
            both have `coint_rank` columns, each of `beta` goes with the same one of `alpha`.
        weakly_exogenous : str or list of str, optional
            Series that do not adjust to any relation.
        **options
            As in `rank_test`.

        Examples
        --------
        >>> import smconon, statsmodels.api as sm
        >>> money = sm.datasets.danish_data.load().data[["lrm", "lry", "ibo", "ide"]]
        >>> model = smconon.CommonCycleVECM(money, deterministic="ci", seasons=4, coint_rank=1)
        >>> test = model.fit(0).test_long_run("lrm - lry + a*ibo - a*ide")
        >>> round(test.statistic, 3), test.df, test.params.round(2).to_dict()
        (0.929, 2, {'a': 5.88})
        """
        settings, stated = (
            self._updated(options),
            StatedRestrictions.read(self._vecm, beta, alpha, weakly_exogenous),
        )
        if not stated:
            raise ValueError("test_long_run needs a hypothesis: beta, alpha or weakly_exogenous.")
        self._check_no_H()
        stated, free = stated.within(self._spec.imposed), self._estimate
        stated.at_rank(self._vecm, self.coint_rank, self._spec.imposed.weakly_exogenous)
        model = self._model._rebuilt_with(coint_rank=self.coint_rank, **vars(stated))  # noqa: SLF001
        narrow = model._spec  # noqa: SLF001
        outcome = long_run.long_run_test(self._spec, narrow, free, settings)
        found = estimate(narrow, free.count, free.joint or free.count > 0, None, free)
        assert narrow.long_run is not None
        sentences = [self._spec.source(settings), *phrases.held(narrow.long_run.held)]
        if not settings.simulates:
            sentences.append(
                Caution(
                    "chi-square p-values reject a true null on alpha or beta 13 to 60% of the "
                    "time in ordinary samples. The default bootstrap corrects that."
                )
            )
        return RestrictionTestResults(
            "Likelihood-ratio test on the long run",
            stated.in_words(self._vecm, self.coint_rank),
            outcome,
            settings.signif,
            sentences,
            type(self)(model, found, replace(settings, outcomes={})),
            "long run",
        )

    @one_progress_bar()
    def long_run_table(self, **options: Unpack[InferenceOptions]) -> pd.DataFrame:
        """Test each series for exclusion from the relations, stationarity and weak exogeneity.

        A series is stationary here if it is a relation by itself, with any terms inside the
        relations. A test that the cointegrating rank rules out has a row of NaN, and a rank of 0
        is refused.

        Parameters
        ----------
        **options
            As in `rank_test`.

        Returns
        -------
        DataFrame
            Indexed by ``test`` and ``series``, with ``statistic``, ``df``, ``pvalue`` and
            ``pvalue_asymptotic``.
        """
        spec, settings, rows = self._spec, self._updated(options), {}
        self._check_no_H()
        if spec.imposed.beta or spec.imposed.alpha:
            raise ValueError(
                "The table is for a model that imposes no beta or alpha. Leave them out."
            )
        for test, name, stated in long_run.routine_hypotheses(spec):
            outcome = Outcome(np.nan, np.nan)
            if stated is not None:
                imposed = stated.within(spec.imposed)
                narrow = replace(spec, rank=spec.rank_choice, imposed=imposed)
                task = partial(long_run.long_run_test, spec, narrow, self._estimate, settings)
                (outcome,) = run_tasks([task], [1], "steps", progress=settings.progress)
            rows[test, name] = (
                outcome.statistic,
                outcome.df,
                outcome.pvalue,
                outcome.pvalue_asymptotic,
            )
        index = pd.MultiIndex.from_tuples(rows, names=["test", "series"])
        return pd.DataFrame(
            rows.values(), index, ["statistic", "df", "pvalue", "pvalue_asymptotic"]
        )

    def _check_no_H(self) -> None:
        if self._estimate.restriction is not None:
            raise ValueError(
                "These results restrict the cofeature vectors. Test the long run on the "
                "unrestricted results."
            )

    @property
    def _long_run_params(self) -> pd.Series:
        found, imposed = self._spec.long_run, self._fit.named
        values = {} if found is None else {x: imposed[x] for x in found.named} | found.held
        return pd.Series(values, dtype=float).reindex(self._spec.imposed.named)

    def _profile_deviance(self, name: str, value: float) -> float:
        if name in self._estimate.identified:
            return super()._profile_deviance(name, value)
        return long_run.profile_deviance(self._spec, self._estimate, name, value)

    def _under_null(self, subject: str) -> UnderNull:
        if self._spec.long_run is None or subject == "vectors":
            return super()._under_null(subject)
        params, identified = self._long_run_params, self._spec.long_run.named
        speeds = Table(
            "Adjustment under the null", ["", *self.alpha], phrases.rows(self.names, self.alpha)
        )

        def bse() -> pd.Series:
            return self.bse[identified].reindex(params.index) if len(params) else params

        null = self._spec.imposed.in_words(self._vecm, self.coint_rank)
        return UnderNull(
            null,
            self._long_run,
            params,
            identified,
            bse,
            self._profile_deviance,
            self._settings.progress,
            tables=(speeds,),
        )

    def test_strong_form(self, **options: Unpack[InferenceOptions]) -> HypothesisTestResults:
        """Test the strong form against the weak, each with this fit's number of vectors.

        Parameters
        ----------
        **options
            As in `rank_test`.
        """
        settings = self._updated(options)
        vectors = phrases.counted(self.n_vectors, "cofeature vector")
        return HypothesisTestResults(
            "Test of the strong form against the weak",
            f"The {vectors} can remove the error correction too",
            hypothesis_tests.strong_against_weak(self._spec, self._estimate, settings),
            settings.signif,
            self._inference_notes(settings),
        )

    def _finding(self, n_vectors: int) -> str:
        finding = super()._finding(n_vectors)
        delay = f" at a delay of {self._spec.delay}" * (self._spec.delay > 0)
        if n_vectors == 0:
            return f"no cofeature vectors{delay}, which is the plain VECM"
        return finding + " in the weak form" * self._spec.weak + delay

    def _inference_notes(self, settings: Settings) -> list[str]:
        sentences = super()._inference_notes(settings)
        if not settings.simulates and self.nobs < 25 * self._vecm.design.width:
            sentences.append(
                Caution(
                    "in a sample this short for its regressors, the chi-square test rejects "
                    "a true null too often, above all with beta estimated (40% of the time with 6 "
                    "series and 100 rows). The default bootstrap corrects most of that."
                )
            )
        if not self._spec.counts:
            sentences.append(
                "With as many cointegrating relations as series, the strong form allows no "
                "vector, and there is nothing to test. Try form='weak'."
            )
        return sentences

    def _feature_specification(self) -> list[list[str]]:
        form, method = "weak" if self._spec.weak else "strong", self.method
        delay = self._spec.delay
        if self.iterations:
            outcome = "converged in" if self.converged else "NOT converged after"
            method += f", {outcome} {self.iterations} iterations"
        return [
            ["Cointegrating rank", f"{self.coint_rank} ({self._spec.rank_choice.source})"],
            ["Long-run restrictions", self._spec.imposed.in_words(self._vecm, self.coint_rank)],
            ["Form and method", f"{form}; {method}"],
            ["Delay", phrases.counted(delay, "period") * (delay > 0)],
        ]

    def _notes(self) -> list[str]:
        found = self._spec.long_run
        held = phrases.held({} if found is None else found.held)
        return [*super()._notes(), *self._fit.beta_notes(), *held, *self._trace_notes()]

    def _estimate_tables(self) -> list[Table]:
        tables = []
        if not self.n_vectors and self._trace_test is not None:
            tables.append(self._trace_test.summary().tables[0])
        if self.n_vectors:
            tables.append(relations_table("Cofeature vectors", self.vectors))
            if self._spec.delay:
                rows = [
                    [name, phrases.combination(zip(self._lag_labels, vector, strict=False))]
                    for name, vector in self.lagged_vectors.items()
                ]
                tables.append(Table("Lagged part of each vector", None, rows, 2, prose=True))
            tables.append(
                Table("Pseudo-structural equations", None, self._equations(), 2, prose=True)
            )
        if self.coint_rank:
            tables.append(relations_table("Cointegrating relations", self._long_run))
        # A long Γ or many dummies would bury the rest. Their standard errors are in bse.
        blocks = self._fit.parameters.blocks
        short = [f"{name}." for name in ("gamma", "det_coef") if blocks[name].size <= 40]
        prefixes = ("vectors.", "beta.", "alpha.", *short)
        return tables + self._coefficient_table("Coefficients", prefixes)

    @property
    def _lag_labels(self) -> list[str]:
        lags = range(1, self._vecm.design.presample)
        return [phrases.dated(name, lag, change=True) for lag in lags for name in self.names]

    def _equations(self) -> list[list[str]]:
        """(7): τ'Δy solved for the normalising series, and then the other series' equations."""
        rows, lags, rank = self._estimate.rows, self._lag_labels, self.coint_rank
        changes = [phrases.dated(name, change=True) for name in self.names]
        corrections = [phrases.dated(name, 1) for name in self._fit.relation_names]
        outside = [Typeset(x, "") if x == "const" else x for x in self._vecm.outside_names]
        terms, error = [*changes, *corrections, *lags, *outside], Typeset("error", r"\varepsilon")
        system = np.eye(self.neqs)
        system[:, rows] = self._vectors
        coefs = system.T @ np.hstack([self._fit.alpha, self.gamma, self.det_coef])
        coefs[rows, rank + self._spec.system.n_kept : rank + len(lags)] = 0
        coefs[rows, :rank] *= self._spec.weak
        weights = np.hstack([np.eye(self.neqs) - system.T, coefs])
        return [
            [
                Typeset(f"{change} =", f"${change.latex} =$"),
                phrases.combination([*zip(terms, row, strict=True), (error, 1)]),
            ]
            for change, row in zip(changes, weights, strict=True)
        ]

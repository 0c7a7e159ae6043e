"""The results of the common-cycle model."""

from functools import cached_property
from typing import Literal, Unpack

import numpy as np

from smconon.cycles import tests
from smconon.cycles.fitted import FittedCycles
from smconon.cycles.problem import Estimate, Problem, estimate
from smconon.cycles.statistics import TITLES
from smconon.hypotheses.restriction import Restriction
from smconon.inference.settings import InferenceOptions, Settings
from smconon.inference.verdicts import Verdict
from smconon.inputs.options import one_of
from smconon.reports import phrases
from smconon.reports.rank_tests import RankTestResults
from smconon.reports.single_tests import HypothesisTestResults
from smconon.reports.summary import Table, relations_table
from smconon.storage.records import storable
from smconon.vecm.linear_results import LinearResults


@storable("CommonCycleResults")
class CommonCycleResults(LinearResults[Problem, Estimate]):
    """A VECM estimated under common cycles, from `CommonCycleVECM.fit`.

    ``vectors`` are the cofeature vectors τ, and ``relations`` are τ'y in levels. In the strong
    form their changes are white noise, so they are the common trends.

    Examples
    --------
    >>> import smconon
    >>> results = smconon.CommonCycleVECM(smconon.simulate.common_cycle(500)).fit()
    >>> results.coint_rank, results.n_vectors, results.forecast(4).shape
    (1, 2, (4, 3))
    """

    @cached_property
    def _fit(self) -> FittedCycles:
        return FittedCycles(self._problem, self._estimate)

    @property
    def method(self) -> str:
        """Either "two-step" or "joint"."""
        return "joint" if self._estimate.joint else "two-step"

    @property
    def converged(self) -> bool:
        """Whether the joint method converged. The two-step method always does."""
        return self._estimate.iterations >= 0

    @property
    def iterations(self) -> int:
        """The number of switches between β and τ, which is 0 for the two-step method."""
        return abs(self._estimate.iterations)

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
        if robust and name in ("lr", "lm"):
            raise ValueError(
                f"statistic={name!r} uses no covariance matrix, so it has no robust form. With "
                "cov_type='HC0', choose one of 'wald', 'svd', 'md', 'cr'."
            )
        settings = self._updated(options)
        steps = tests.rank_steps(self._problem, settings, self._estimate.joint, name, robust)
        title = f"Rank test ({TITLES[name]}{', robust' * robust}): number of cofeature vectors"
        return self._rank_results(title, steps, settings)

    def _test_restriction(
        self, restriction: Restriction, settings: Settings
    ) -> tuple[Estimate, Verdict]:
        self._check_unique()
        problem, free = self._problem, self._estimate
        found = estimate(problem, free.count, free.joint, restriction, free.rows)
        systems, centred = (problem.system, problem.system), restriction.about(found.values)
        return found, tests.likelihood_ratio(
            problem, systems, found, centred, restriction.df, settings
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
            tests.strong_against_weak(self._problem, self._estimate, settings),
            settings.signif,
            self._source(settings),
        )

    def _finding(self, n_vectors: int) -> str:
        finding = super()._finding(n_vectors)
        if n_vectors == 0:
            return f"no cofeature vectors, so each of the {self.neqs} series has a cycle of its own"
        return finding + (" in the weak form" if self._problem.weak else "")

    def _source(self, settings: Settings) -> list[str]:
        sentences = super()._source(settings)
        if not settings.simulates and self.nobs < 25 * self._vecm.design.width:
            sentences.append(
                "Caution: in a sample this short for its regressors, the chi-square test rejects "
                "a true null too often, above all with beta estimated (40% of the time with 6 "
                "series and 100 rows). The default bootstrap corrects most of that."
            )
        if not self._problem.counts:
            sentences.append(
                "With as many cointegrating relations as series, the strong form allows no "
                "vector, and there is nothing to test. Try form='weak'."
            )
        return sentences

    def _feature_specification(self) -> list[list[str]]:
        form, method = "weak" if self._problem.weak else "strong", self.method
        if self.iterations:
            outcome = "converged in" if self.converged else "NOT converged after"
            method += f", {outcome} {self.iterations} iterations"
        return [
            ["Cointegrating rank", f"{self.coint_rank} ({self._problem.rank_choice.source})"],
            ["Form and method", f"{form}; {method}"],
        ]

    def _estimate_tables(self) -> list[Table]:
        tables = []
        if self.n_vectors:
            tables.append(relations_table("Cofeature vectors", self.vectors))
            tables.append(
                Table("Pseudo-structural equations", None, self._equations(), 2, prose=True)
            )
        if self.coint_rank:
            tables.append(relations_table("Cointegrating relations", self._long_run))
        # A long Γ would bury the rest. Its standard errors are in stderr_gamma.
        gamma = ("gamma.",) * (self._fit.parameters.blocks["gamma"].size <= 40)
        return tables + self._coefficient_table(
            "Coefficients", ("vectors.", "beta.", "alpha.", *gamma)
        )

    def _equations(self) -> list[list[str]]:
        """(7): τ'Δy solved for the normalising series, and then the other series' equations."""
        order, rows = self._vecm.design.k_ar_diff, self._estimate.rows
        changes = [f"D({name})" for name in self.names]
        lags = [f"{change}[-{lag + 1}]" for lag in range(order) for change in changes]
        corrections = [f"{name}[-1]" for name in self._fit.relation_names]
        terms = changes + corrections + lags + self._vecm.outside_names
        system = np.eye(self.neqs)
        system[:, rows] = self._vectors
        coefs = system.T @ np.hstack([self._fit.alpha, self.gamma, self.det_coef])
        first_removed = self.coint_rank if self._problem.weak else 0
        coefs[rows, first_removed : self.coint_rank + len(lags)] = 0
        weights = np.hstack([np.eye(self.neqs) - system.T, coefs])
        return [
            [f"{change} =", phrases.combination([*zip(terms, row, strict=True), ("error", 1)])]
            for change, row in zip(changes, weights, strict=True)
        ]

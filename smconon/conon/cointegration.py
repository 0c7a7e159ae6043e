"""The cointegration that remains once the non-linearity is removed, section 2.4.2."""

import math
from dataclasses import dataclass, replace
from functools import partial

from smconon.conon.common_trends import CommonTrends
from smconon.conon.null import fitted_process
from smconon.conon.specification import CoNonLinearEstimate, CoNonLinearSpecification
from smconon.inference.distributions import Gamma
from smconon.inference.limits.trace import PARTIAL_CASES, TABULATED_CASES, trace_limit
from smconon.inference.notes import Caution
from smconon.inference.outcomes import Outcome
from smconon.inference.settings import Settings
from smconon.inference.wild import WildBootstrap
from smconon.inputs import options
from smconon.numerics.linalg import Array
from smconon.vecm.testing.bootstrap import Statistic
from smconon.vecm.testing.trace_test import TraceTest
from smconon.vecm.unrestricted.johansen import Johansen


@dataclass(frozen=True)
class TraceTestOfRelations(TraceTest):
    """The test for the rank of Ψ* = ξ⊥'Ψ in (3), which counts the stationary relations."""

    TITLE = "Trace test of the cointegrating rank among the relations"
    ASYMPTOTIC = "The paper's test"
    MARKS_VANISHED = True

    spec: CoNonLinearSpecification
    estimate: CoNonLinearEstimate

    @property
    def equations(self) -> int:
        return self.estimate.count

    @property
    def _n_common(self) -> int:
        return self.vecm.data.n - self.equations

    @property
    def cases(self) -> tuple[str, ...]:
        return PARTIAL_CASES if self._n_common else TABULATED_CASES

    def check(self, settings: Settings) -> None:
        stated = self.vecm.deterministic.case
        valid = options.quoted(self.cases)
        if not self.equations:
            raise ValueError(
                "With no relations, no linear system remains. Fit n_vectors of 1 or more."
            )
        if stated not in self.cases and not self._n_common:
            raise ValueError(
                f"The trace test has no table for deterministic={stated!r}. Fit with one of "
                f"{valid}."
            )
        if stated not in self.cases:
            raise ValueError(
                f"With deterministic={stated!r} the trace test has no valid distribution: in a "
                "partial system an unrestricted constant or trend leaves it depending on unknown "
                f"drifts. Fit with one of {valid}."
            )
        if not self.tabulated and settings.inference != "bootstrap":
            raise ValueError(
                f"{self.hidden[0]} There the trace test has no table. Use inference='bootstrap', "
                f"or take that term out of exog and fit with one of {valid}."
            )

    def _limit(self, rank: int) -> Gamma | None:
        """The asymptotic distribution for a partial system, where there is one."""
        if not self.tabulated:
            return None
        return trace_limit(self.vecm.implied_terms.case, self.equations - rank, self._n_common)

    def _trends(self, rank: int) -> CommonTrends:
        return CommonTrends(self.spec.system, self.equations, rank)

    def statistics(self, rank: int) -> list[Statistic]:
        value = self._trends(rank).statistic(self.vecm.factor[None])[0]
        return [Statistic(value, math.nan, self._limit(rank))]

    def null(self, rank: int) -> WildBootstrap:
        self.spec.check_new_levels(for_test=True)
        coefs = self._trends(rank).coefs(self.vecm.factor)
        return fitted_process(self.spec, coefs, self._n_common, choose_rank=False)

    def replicates(self, levels: Array, rank: int) -> Array:
        statistic = partial(self._trends(rank).statistic, fast=True)
        return self.spec.system.replicates(statistic, 1, levels)

    def outcome(self, rank: int, settings: Settings, *variant: int) -> Outcome:
        """The outcome, with the paper's trace statistic, which takes the fit's ξ⊥ as known."""
        outcome = super().outcome(rank, settings, self.equations)
        design = self.vecm.design
        factor = self.vecm.factor
        changes = factor[:, design.changes] @ self.estimate.cofeatures
        johansen = Johansen.of(factor[:, : design.lags.stop], factor[:, design.long_run], changes)
        trace = float(johansen.statistics(design.nobs, rank)[0])
        limit = self._limit(rank)
        pvalue = math.nan if limit is None else limit.pvalue(trace)
        paper = {"statistic_paper": trace, "pvalue_paper": pvalue}
        return replace(outcome, extra=outcome.extra | paper)

    def cautions_on_lags(self, settings: Settings) -> list[str]:
        # The modified AIC is for the linear model's test.
        return []

    def notes(self) -> list[str]:
        notes = []
        if self.tabulated:
            notes.append(
                "Asymptotic p-values are from Doornik's (1998) approximation for a partial system "
                f"of {self.equations} modelled and {self._n_common} conditioning series."
            )
        if self._n_common:
            notes.append(
                "The test estimates the cofeatures under each null. The paper's statistic takes "
                "them as known, and can reject a true rank nearly half the time in any length of "
                "sample."
            )
        if self.estimate.restriction is not None:
            notes.append("Only the paper's statistic uses this fit's restriction.")
        if self.tabulated and "exog" in self.vecm.data.sample.given:
            notes.append(
                Caution(
                    "asymptotic p-values allow for no more of exog than a constant and a trend."
                )
            )
        return notes + self.hidden

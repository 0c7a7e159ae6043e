"""The test of the cointegrating rank.

The bootstrap is that of Cavaliere, Rahbek and Taylor (2012, 2014): samples come from the model
estimated under each rank.
"""

import math
from dataclasses import dataclass

from smconon.inference.limits.trace import (
    PARTIAL_CASES,
    TABULATED_CASES,
    max_eigenvalue_limit,
    trace_limit,
)
from smconon.inference.notes import Caution, Conclusion
from smconon.inference.outcomes import Outcome, OutcomeKey, SequentialTest, step_up
from smconon.inference.settings import Settings
from smconon.inference.wild import WildBootstrap
from smconon.inputs import options
from smconon.numerics.linalg import Array
from smconon.reports import conclusions
from smconon.reports.rank_tests import CointRankTestResults
from smconon.vecm.restrictions.cointegration import Cointegration
from smconon.vecm.testing.bootstrap import Statistic, bootstrap_test
from smconon.vecm.unrestricted.implied_terms import hidden_terms
from smconon.vecm.unrestricted.johansen import Johansen
from smconon.vecm.unrestricted.regression import VecmRegression


@dataclass(frozen=True)
class TraceTest:
    """Johansen's trace and maximum-eigenvalue tests. A subclass may change the statistic."""

    TITLE = "Trace test of the cointegrating rank"
    ASYMPTOTIC = "The asymptotic test"
    MARKS_VANISHED = False

    vecm: VecmRegression

    @property
    def equations(self) -> int:
        return self.vecm.data.n

    @property
    def cases(self) -> tuple[str, ...]:
        """The deterministic cases in which the statistic has a known limit."""
        return PARTIAL_CASES if self.vecm.n_conditioning else TABULATED_CASES

    @property
    def tabulated(self) -> bool:
        return self.vecm.implied_terms.case in self.cases

    @property
    def hidden(self) -> list[str]:
        return hidden_terms(self.vecm.deterministic.case, self.vecm.implied_terms)

    def check(self, settings: Settings) -> None:
        if not self.tabulated and settings.inference != "bootstrap":
            partial = " with conditioning series" if self.vecm.n_conditioning else ""
            change = "take that term out of exog and use" if self.hidden else "use"
            raise ValueError(
                f"The trace test has no table for deterministic={self.vecm.implied_terms.case!r}"
                f"{partial}.{''.join(f' {sentence}' for sentence in self.hidden)} Use "
                f"inference='bootstrap', or {change} one of {options.quoted(self.cases)}."
            )

    def statistics(self, rank: int) -> list[Statistic]:
        design, trends, case = self.vecm.design, self.equations - rank, self.vecm.implied_terms.case
        trace, largest = Johansen.on_factor(design, self.vecm.factor).statistics(design.nobs, rank)
        conditioning = self.vecm.n_conditioning
        limit = trace_limit(case, trends, conditioning) if self.tabulated else None
        if conditioning:
            return [Statistic(trace, math.nan, limit)]
        second = max_eigenvalue_limit(case, trends) if self.tabulated else None
        return [Statistic(trace, math.nan, limit), Statistic(largest, math.nan, second, "max")]

    def null(self, rank: int) -> WildBootstrap:
        return self.vecm.process(Johansen.on_factor(self.vecm.design, self.vecm.factor).coefs(rank))

    def replicates(self, levels: Array, rank: int) -> Array:
        design = self.vecm.design
        factor = Cointegration(design, rank, origin=self.vecm.origin).factor(levels)
        both = Johansen.on_factor(design, factor, fast=True).statistics(design.nobs, rank)
        return both[:, 0] if self.vecm.n_conditioning else both

    def outcome(self, rank: int, settings: Settings, *variant: int) -> Outcome:
        return settings.remember(
            OutcomeKey("coint_rank", rank, variant),
            lambda: bootstrap_test(
                self.statistics(rank),
                lambda: self.null(rank),
                lambda levels: self.replicates(levels, rank),
                settings,
                marks_vanished=self.MARKS_VANISHED,
            ),
        )

    def steps(self, settings: Settings) -> SequentialTest:
        ranks = range(self.equations)
        return SequentialTest(
            ranks, lambda rank: self.outcome(rank, settings), settings.signif, step_up
        )

    def notes(self) -> list[str]:
        count, given = self.vecm.n_conditioning, self.vecm.data.sample.given
        partial = f" for a partial system with {count} conditioning series" * (count > 0)
        notes = [f"Asymptotic p-values are from Doornik's (1998) gamma approximation{partial}."]
        caution = Caution(
            "asymptotic p-values allow for no more of exog or exog_coint than a "
            "constant and a trend."
        )
        return (
            notes * self.tabulated
            + self.hidden
            + [caution] * ("exog" in given or "exog_coint" in given)
        )

    def decisions(self, steps: SequentialTest) -> str:
        return conclusions.decisions(steps, "trace test", _null_in_words)

    def disagreement(self, steps: SequentialTest) -> list[str]:
        return conclusions.disagreement(steps, _null_in_words)

    def results(self, settings: Settings, source: str) -> CointRankTestResults:
        self.check(settings)
        steps = self.steps(settings)
        outcomes, rank, papers = steps.outcomes(), steps.choice(), steps.papers_choice()
        conclusion = Conclusion(
            f"{self.decisions(steps)} It chooses a cointegrating rank of {rank}."
        )
        if papers != rank and self.tabulated:
            conclusion += f" {self.ASYMPTOTIC} would instead choose {papers}."
        sentences = [conclusion, *self.disagreement(steps)]
        sentences += [*[source] * settings.simulates, *self.notes()]
        return CointRankTestResults(self.TITLE, outcomes, rank, settings.signif, sentences)


def _null_in_words(rank: int) -> str:
    if rank == 0:
        return "that there is no cointegration"
    return f"that the cointegrating rank is at most {rank}"

"""The test of the cointegrating rank.

The bootstrap is that of Cavaliere, Rahbek and Taylor (2012, 2014): samples come from the model
estimated under each rank.
"""

import math
import warnings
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
from smconon.inputs.warnings import InferenceWarning
from smconon.numerics.linalg import Array
from smconon.reports import conclusions, phrases
from smconon.reports.rank_tests import CointRankTestResults
from smconon.vecm.restrictions.cointegration import Cointegration
from smconon.vecm.testing.bootstrap import Statistic, bootstrap_test
from smconon.vecm.unrestricted.implied_terms import hidden_terms
from smconon.vecm.unrestricted.johansen import Johansen
from smconon.vecm.unrestricted.lag_order import compare_orders, with_most_lags
from smconon.vecm.unrestricted.regression import VecmRegression


@dataclass(frozen=True)
class TraceTest:
    """Johansen's trace and maximum-eigenvalue tests. A subclass may change the statistic."""

    TITLE = "Trace test of the cointegrating rank"
    ASYMPTOTIC = "The asymptotic test"
    # Whether `replicates` has a last column that marks samples to drop. See `bootstrap_test`.
    MARKS_VANISHED = False

    vecm: VecmRegression

    @property
    def equations(self) -> int:
        """The number of equations, which is the highest possible rank."""
        return self.vecm.data.n

    @property
    def cases(self) -> tuple[str, ...]:
        """The deterministic cases in which the statistic has a known limit."""
        return PARTIAL_CASES if self.vecm.n_conditioning else TABULATED_CASES

    @property
    def tabulated(self) -> bool:
        """Whether the model's deterministic case has an asymptotic distribution."""
        return self.vecm.implied_terms.case in self.cases

    @property
    def has_another_limit(self) -> bool:
        """Whether a step in `exog`, or the changing variance behind weights, voids the table."""
        return self.vecm.implied_terms.other_trends or self.vecm.design.weighted

    @property
    def hidden(self) -> list[str]:
        """A note, if the outside series hold a constant or a trend that changes the case."""
        return hidden_terms(self.vecm.deterministic.case, self.vecm.implied_terms)

    def check(self, settings: Settings) -> None:
        """Refuse inference that needs an asymptotic distribution where there is none."""
        if self.tabulated or settings.inference == "bootstrap":
            return
        case = self.vecm.implied_terms.case
        partial = " with conditioning series" if self.vecm.n_conditioning else ""
        fault = f"The trace test has no table for deterministic={case!r}{partial}."
        change = "take that term out of exog and use" if self.hidden else "use"
        cure = f"Use inference='bootstrap', or {change} one of {options.quoted(self.cases)}."
        raise ValueError(" ".join([fault, *self.hidden, cure]))

    def statistics(self, rank: int) -> list[Statistic]:
        """The trace statistic on the data and, in a full system, the maximum-eigenvalue one."""
        design = self.vecm.design
        trends = self.equations - rank
        case = self.vecm.implied_terms.case
        trace, largest = Johansen.on_factor(design, self.vecm.factor).statistics(design.nobs, rank)
        conditioning = self.vecm.n_conditioning
        limit = trace_limit(case, trends, conditioning) if self.tabulated else None
        if conditioning:
            return [Statistic(trace, math.nan, limit)]
        second = max_eigenvalue_limit(case, trends) if self.tabulated else None
        return [Statistic(trace, math.nan, limit), Statistic(largest, math.nan, second, "max")]

    def null(self, rank: int) -> WildBootstrap:
        """The process estimated at this rank, from which the bootstrap draws."""
        return self.vecm.process(Johansen.on_factor(self.vecm.design, self.vecm.factor).coefs(rank))

    def replicates(self, levels: Array, rank: int) -> Array:
        """The same statistics on a stack of bootstrap samples, (samples, rows, n)."""
        design = self.vecm.design
        factor = Cointegration(design, rank, origin=self.vecm.origin).factor(levels)
        both = Johansen.on_factor(design, factor, fast=True).statistics(design.nobs, rank)
        return both[:, 0] if self.vecm.n_conditioning else both

    def outcome(self, rank: int, settings: Settings, *variant: int) -> Outcome:
        """The test of one rank. It is cached in `settings`, under the rank and any `variant`."""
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
        """The sequence that tests ranks 0, 1, ... and chooses the first that is not rejected."""
        ranks = range(self.equations)
        return SequentialTest(
            ranks, lambda rank: self.outcome(rank, settings), settings.signif, step_up
        )

    def notes(self) -> list[str]:
        """Where the asymptotic p-values come from, and what they ignore."""
        notes = []
        if self.tabulated:
            count = self.vecm.n_conditioning
            partial = f" for a partial system with {count} conditioning series" if count else ""
            notes.append(
                f"Asymptotic p-values are from Doornik's (1998) gamma approximation{partial}."
            )
        notes += self.hidden
        given = self.vecm.data.sample.given
        if "exog" in given or "exog_coint" in given:
            notes.append(
                Caution(
                    "asymptotic p-values allow for no more of exog or exog_coint than a "
                    "constant and a trend."
                )
            )
        return notes

    def cautions_on_lags(self, settings: Settings) -> list[str]:
        """A caution if AIC wants more lags, and a rejection fails at the modified AIC's."""
        rejected = range(self.steps(settings).choice())
        longest = with_most_lags(self.vecm) if rejected else None
        fitted = self.vecm.design.k_ar_diff
        if longest is None or compare_orders(longest).aic <= fitted:
            return []
        for rank in rejected:
            orders = compare_orders(longest, rank)
            lags = orders.selected_orders["maic"]
            if lags == fitted:
                continue
            # This test only serves the caution, so it gives no warnings of its own.
            with warnings.catch_warnings(action="ignore", category=InferenceWarning):
                outcome = TraceTest(self.vecm.with_lags(lags)).outcome(rank, settings, lags)
            if not outcome.rejects(settings.signif):
                return [
                    Caution(
                        "the cointegration may come from too few lags. AIC chooses "
                        f"{orders.aic}, and at the modified AIC's {lags} the trace test does not "
                        f"reject {_null_in_words(rank)} ({phrases.p_equals(outcome.pvalue)}). "
                        f"Compare a fit with k_ar_diff={lags}."
                    )
                ]
        return []

    def notes_on_weights(self, settings: Settings) -> list[str]:
        if settings.simulates or not self.vecm.design.weighted:
            return []
        return [
            Caution(
                "the trace test's tables suppose a constant variance, even with weights. Use "
                "inference='bootstrap'."
            )
        ]

    def decisions(self, sequence: SequentialTest) -> str:
        """Which ranks were rejected and which was not, in words."""
        return conclusions.decisions(sequence, "trace test", _null_in_words)

    def disagreement(self, sequence: SequentialTest) -> list[str]:
        return conclusions.disagreement(sequence, _null_in_words)

    def results(self, settings: Settings, source: str) -> CointRankTestResults:
        """The table and its notes. `source` is the sentence that describes the bootstrap."""
        self.check(settings)
        sequence = self.steps(settings)
        outcomes = sequence.outcomes()
        rank = sequence.choice()
        asymptotic_rank = sequence.papers_choice()
        conclusion = Conclusion(
            f"{self.decisions(sequence)} It chooses a cointegrating rank of {rank}."
        )
        if asymptotic_rank != rank and self.tabulated:
            conclusion += f" {self.ASYMPTOTIC} would instead choose {asymptotic_rank}."
        sentences = [conclusion, *self.disagreement(sequence), *self.cautions_on_lags(settings)]
        if settings.simulates:
            sentences.append(source)
        sentences += self.notes() + self.notes_on_weights(settings)
        return CointRankTestResults(self.TITLE, outcomes, rank, settings.signif, sentences)


def _null_in_words(rank: int) -> str:
    if rank == 0:
        return "that there is no cointegration"
    return f"that the cointegrating rank is at most {rank}"

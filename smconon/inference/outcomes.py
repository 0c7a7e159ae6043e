"""The outcome of a test of one null hypothesis, and the sequence of tests that chooses a count."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from smconon.inference.progress import one_progress_bar
from smconon.numerics.linalg import Array
from smconon.storage.records import storable


@storable("question")
@dataclass(frozen=True)
class OutcomeKey:
    """Which test an outcome belongs to, so that `Settings.remember` runs each test once.

    Attributes
    ----------
    test : str
        "rank", "coint_rank", "linearity", or "profile" for the draws behind an interval.
    count : int
        The number of vectors, or the rank, under the null.
    variant : tuple
        Any options that change the outcome. `storage.format` lists them for each model.
    """

    test: str
    count: int
    variant: tuple[str | float, ...] = ()


@storable("verdict")
@dataclass(frozen=True)
class Outcome:
    """The test of one null hypothesis. Its defaults are those of one true by construction.

    Attributes
    ----------
    draws : ndarray or None
        The simulated statistics, with NaN for a replication that failed.
    extra : dict
        Further columns for the table of a rank test.
    vanished : int
        The number of samples from which a non-linear term vanished. They are not in `draws`.
    """

    statistic: float = 0.0
    df: float = 0.0
    critical_value: float = math.nan
    pvalue: float = math.nan
    pvalue_asymptotic: float = math.nan
    draws: Array | None = None
    notes: list[str] = field(default_factory=list)
    extra: dict[str, float] = field(default_factory=dict)
    vanished: int = 0

    @property
    def by_construction(self) -> bool:
        return math.isnan(self.pvalue)

    @property
    def failed(self) -> int:
        """The number of samples on which the whole model could not be estimated."""
        return 0 if self.draws is None else int(np.isnan(self.draws).sum()) + self.vanished

    @property
    def pvalue_paper(self) -> float:
        return self.extra.get("pvalue_paper", self.pvalue_asymptotic)

    def rejects(self, signif: float) -> bool:
        return self.pvalue <= signif

    def beside(self, second: "Outcome", suffix: str) -> "Outcome":
        """This outcome, with another test of the same null in further columns."""
        columns = {
            f"statistic_{suffix}": second.statistic,
            f"df_{suffix}": second.df,
            f"critical_value_{suffix}": second.critical_value,
            f"pvalue_{suffix}": second.pvalue,
            f"pvalue_{suffix}_asymptotic": second.pvalue_asymptotic,
        }
        return replace(self, extra=self.extra | columns)


def step_down(counts: range, rejects: Callable[[int], bool]) -> int:
    """The largest count that is not rejected, or 0. Tests no more rows than it must."""
    return next((count for count in reversed(counts) if not rejects(count)), 0)


def step_up(counts: range, rejects: Callable[[int], bool]) -> int:
    """The smallest count that is not rejected, or one past the last."""
    return next((count for count in counts if not rejects(count)), counts.stop)


@dataclass(frozen=True)
class SequentialTest:
    """A null for each of `counts`, tested on demand, and the rule that chooses among them."""

    counts: range
    outcome: Callable[[int], Outcome]
    signif: float
    rule: Callable[[range, Callable[[int], bool]], int]

    @one_progress_bar()
    def outcomes(self) -> dict[int, Outcome]:
        return {count: self.outcome(count) for count in self.counts}

    @one_progress_bar()
    def choice(self) -> int:
        """The count that the rule chooses. Only the nulls that it needs are tested."""
        return self.rule(self.counts, lambda count: self.outcome(count).rejects(self.signif))

    def papers_choice(self) -> int:
        """The count that the rule would choose from the paper's own p-values."""
        return self.rule(self.counts, lambda count: self.outcome(count).pvalue_paper <= self.signif)

    @property
    def from_strictest(self) -> list[int]:
        """The counts, each null implying those after it."""
        # Where every null is accepted, a rule chooses the strictest.
        strictest = self.rule(self.counts, lambda _: False)
        return sorted(self.counts, key=lambda count: abs(count - strictest))

    def last_rejected(self) -> int | None:
        """The count next to the choice whose rejection led to it, if any."""
        order = self.from_strictest
        choice = self.choice()
        stricter = order[: order.index(choice)] if choice in order else order
        return stricter[-1] if stricter else None

    def contradiction(self) -> tuple[int, int] | None:
        """A count that is not rejected, and one that it implies and that is."""
        for strict, wide in combinations(self.from_strictest, 2):
            accepted = not self.outcome(strict).rejects(self.signif)
            if accepted and self.outcome(wide).rejects(self.signif):
                return strict, wide
        return None

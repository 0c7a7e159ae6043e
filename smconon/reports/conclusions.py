"""The outcome of tests, in words. A null that stands is never called a finding."""

import math
from collections.abc import Callable

from smconon.inference.notes import Caution
from smconon.inference.outcomes import SequentialTest
from smconon.inference.profiles import AcceptedSet
from smconon.reports import phrases

#: Maps a count to its null hypothesis, as the words that follow "rejects".
NullInWords = Callable[[int], str]


def decisions(sequence: SequentialTest, test: str, null: NullInWords) -> str:
    """What the `test` rejects and does not reject on either side of its choice."""
    choice = sequence.choice()
    clauses = []
    if (rejected := sequence.last_rejected()) is not None:
        clauses.append(f"rejects {_with_pvalue(sequence, rejected, null)}")
    if choice in sequence.counts and not sequence.outcome(choice).by_construction:
        clauses.append(f"does not reject {_with_pvalue(sequence, choice, null)}")
    if not clauses:
        return f"the {test} has no null that could be false."
    level = phrases.percent(sequence.signif)
    return f"at the {level} level the {test} {', and '.join(clauses)}."


def disagreement(sequence: SequentialTest, null: NullInWords) -> list[str]:
    """A caution if the rows contradict each other."""
    if (counts := sequence.contradiction()) is None:
        return []
    strict, wide = (_with_pvalue(sequence, count, null) for count in counts)
    return [
        Caution(
            f"the rows disagree. The test rejects {wide}, but not the stricter null {strict}, "
            "which implies it. The choice is therefore uncertain."
        )
    ]


def _with_pvalue(sequence: SequentialTest, count: int, null: NullInWords) -> str:
    return f"{null(count)} ({phrases.p_equals(sequence.outcome(count).pvalue)})"


def unbounded_cautions(sets: dict[str, AcceptedSet]) -> list[str]:
    """A caution for each parameter whose 95% set reaches infinity."""
    return [
        Caution(
            f"the data do not bound {name}, so its standard error misleads. At the 5% level the "
            f"likelihood ratio {_rejected_in_words(accepted)}."
        )
        for name, accepted in sets.items()
    ]


def _rejected_in_words(accepted: AcceptedSet) -> str:
    parts = [f"from {low:.4g} to {high:.4g}" for low, high in accepted.gaps]
    if math.isfinite(accepted.lower):
        parts.insert(0, f"below {accepted.lower:.4g}")
    if math.isfinite(accepted.upper):
        parts.append(f"above {accepted.upper:.4g}")
    return f"rejects only the values {' and '.join(parts)}" if parts else "rejects no value"

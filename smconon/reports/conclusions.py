"""The outcome of a sequence of tests, in words. A null that stands is never called a finding."""

from collections.abc import Callable

from smconon.inference.notes import Caution
from smconon.inference.outcomes import SequentialTest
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

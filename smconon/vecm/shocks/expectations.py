"""What the decomposition expects of the outside series after each date."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from smconon.inputs import options
from smconon.numerics.linalg import Array
from smconon.vecm.unrestricted.regression import VecmRegression

_CHOICES = ("hold", "zero")
# A series that keeps this share of its value from one date to the next is guessed to last.
_PERSISTENT = 0.8


@dataclass(frozen=True)
class Expectations:
    """The outside series in `zero` are expected to vanish, and the others to stay as they are."""

    vecm: VecmRegression
    zero: list[str]
    cautions: list[str]

    @classmethod
    def stated(cls, vecm: VecmRegression, exog: Any) -> "Expectations":
        """From the keyword `exog`, which a model with outside series must be given."""
        columns = _outside_series(vecm)
        if exog is None and columns:
            raise ValueError(
                f"The decomposition depends on the expected future of {options.quoted(columns)}. "
                "'hold' keeps a series at its latest value, as suits a step dummy, and 'zero' "
                f"expects it to vanish, as suits an impulse dummy. Pass exog={_guesses(columns)!r}."
            )
        if isinstance(exog, Mapping):
            chosen = _by_name(exog, list(columns))
        else:
            choice = options.one_of("exog", "hold" if exog is None else exog, _CHOICES)
            chosen = dict.fromkeys(columns, choice)
            # A single word applies to exog only. exog_coint is held, unless it is an impulse dummy.
            for name in vecm.data.sample.names("exog_coint"):
                chosen[name] = "zero" if _is_impulse(columns[name]) else "hold"
        cautions = [
            f"{name!r} is an impulse dummy, and holding it for ever makes a false cycle at its "
            f"dates. Pass exog={chosen | {name: 'zero'}!r}."
            for name, values in columns.items()
            if chosen[name] == "hold" and _is_impulse(values)
        ]
        return cls(vecm, [name for name in columns if chosen[name] == "zero"], cautions)

    @classmethod
    def guessed(cls, vecm: VecmRegression) -> "Expectations":
        """From the series' own past, with a caution for any but impulses and steps."""
        columns = _outside_series(vecm)
        guesses = _guesses(columns)
        unclear = [name for name, x in columns.items() if not _is_impulse(x) and not _is_step(x)]
        caution = (
            f"The cycle depends on the expected future of {options.quoted(unclear)}, which was "
            f"guessed from how persistent it has been. Pass exog={guesses!r} to confirm that."
        )
        zero = [name for name in columns if guesses[name] == "zero"]
        return cls(vecm, zero, [caution] if unclear else [])

    @property
    def held_outside(self) -> list[str]:
        return [name for name in self.vecm.data.sample.names("exog") if name not in self.zero]

    @property
    def held_inside(self) -> list[str]:
        inside = self.vecm.conditioning + self.vecm.data.sample.names("exog_coint")
        return [name for name in inside if name not in self.zero_inside]

    @property
    def zero_inside(self) -> list[str]:
        return [name for name in self.vecm.data.sample.names("exog_coint") if name in self.zero]

    def in_words(self) -> str:
        held = list(dict.fromkeys(self.held_outside + self.held_inside))
        parts = []
        if held:
            parts.append(f"{', '.join(held)} to keep the latest value")
        if self.zero:
            parts.append(f"{', '.join(self.zero)} to be zero")
        return f"After each date, the trend expects {', and '.join(parts)}." if parts else ""


def _outside_series(vecm: VecmRegression) -> dict[str, Array]:
    sample = vecm.data.sample
    return {
        name: values
        for role in ("exog", "exog_coint")
        for name, values in zip(sample.names(role), sample.values(role).T, strict=True)
    }


def _by_name(given: Mapping[str, str], names: list[str]) -> dict[str, str]:
    if set(given) != set(names):
        raise ValueError(
            f"exog must give 'hold' or 'zero' for each of {options.quoted(names) or 'no series'}, "
            f"and not for {options.quoted(given)}."
        )
    return {name: options.one_of(f"exog[{name!r}]", given[name], _CHOICES) for name in names}


def _is_impulse(values: Array) -> bool:
    """Whether a series is zero but on a few dates, and never for more than two in a row."""
    nonzero = values != 0
    three_in_a_row = nonzero[2:] & nonzero[1:-1] & nonzero[:-2]
    return bool(nonzero.sum() <= max(len(values) / 20, 2) and not three_in_a_row.any())


def _is_step(values: Array) -> bool:
    """Whether a series changes its value at most once."""
    return bool(np.count_nonzero(np.diff(values)) <= 1)


def _guesses(columns: dict[str, Array]) -> dict[str, str]:
    """For each series, "hold" if it is a step or is persistent, and "zero" otherwise."""

    def lasts(values: Array) -> bool:
        persistent = values[1:] @ values[:-1] > _PERSISTENT * (values[:-1] @ values[:-1])
        return not _is_impulse(values) and bool(_is_step(values) or persistent)

    return {name: "hold" if lasts(values) else "zero" for name, values in columns.items()}

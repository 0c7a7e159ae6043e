"""Checks of scalar options."""

import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from smconon.inputs import limits


def quoted(names: Iterable[Any]) -> str:
    return ", ".join(repr(name) for name in names)


def one_of(name: str, value: Any, valid: Collection[str]) -> Any:
    if not isinstance(value, str) or value not in valid:
        raise ValueError(f"{name}={value!r} is not known. Choose one of {quoted(valid)}.")
    return value


def series_among(name: str, value: Any, names: list[str]) -> list[str]:
    """The names of the series that an option gives by name or position, singly or in a list."""
    if value is None:
        return []
    chosen = []
    single = isinstance(value, str) or not np.iterable(value)
    for item in [value] if single else value:
        by_position = isinstance(item, Integral) and not isinstance(item, bool)
        if str(item) not in names and not (by_position and 0 <= item < len(names)):
            raise ValueError(f"{name} names {item!r}, which is not one of {quoted(names)}.")
        chosen.append(str(item) if str(item) in names else names[item])
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"{name}={value!r} names a series twice. Name each once.")
    return chosen


def whole_number(
    name: str, value: Any, low: int = 0, high: int | None = None, hint: str = ""
) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if high is None and number > limits.OPTIONS.get(name, number):
            raise ValueError(
                f"{name}={number:,} is too large: the limit is {limits.OPTIONS[name]:,}. "
                "Ask for fewer."
            )
        if number >= low and (high is None or number <= high):
            return number
    span = f"of {low} or more" if high is None else f"from {low} to {high}"
    raise ValueError(f"{name} must be a whole number {span}, not {value!r}. {hint}".strip())


def probability(name: str, value: Any) -> float:
    if not is_number(value) or not 0 < value < 1:
        raise ValueError(f"{name} must lie between 0 and 1, such as 0.05, not {value!r}.")
    return float(value)


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def trimmed_share(trim: Any) -> float:
    if not is_number(trim) or not 0 <= trim < 0.5:
        raise ValueError(f"trim must be a share from 0 to below 0.5, such as 0.15, not {trim!r}.")
    return float(trim)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def known_keywords(given: Iterable[str], valid: Collection[str]) -> None:
    unknown = [name for name in given if name not in valid]
    if unknown:
        raise UnknownOptionError(
            f"Unknown option {quoted(unknown)}. The valid options are {quoted(valid)}."
        )


class UnknownOptionError(ValueError, TypeError):
    """A ValueError like all bad input here, and the TypeError usual for a wrong keyword."""


def seed_from(rng: Any) -> int:
    """An integer seed. A generator is advanced once, and None takes fresh entropy."""
    if rng is None or isinstance(rng, np.random.Generator):
        return int(np.random.default_rng(rng).integers(2**63))
    return whole_number("rng", rng, hint="A numpy.random.Generator or None will do too.")

"""From the arguments `nonlinear` and `transition` to the model's terms."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from smconon.conon.terms.builtin import (
    POLYNOMIALS,
    Neural,
    Polynomial,
    Terms,
    TransitionVariable,
    polynomial_size,
)
from smconon.conon.terms.supplied import FixedTerms, FunctionTerms
from smconon.hypotheses.hypothesis import read_hypothesis
from smconon.inputs import options
from smconon.inputs.sample import Sample
from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import Array, independent_columns


def kind_of(nonlinear: Any, transition: Any) -> str:
    """The name of an approximation, or "function" or "frame"."""
    if callable(nonlinear):
        kind = "function"
    elif np.iterable(nonlinear) and not isinstance(nonlinear, str):
        kind = "frame"
    else:
        kind = options.one_of("nonlinear", nonlinear, (*POLYNOMIALS, "neural"))
    if transition is not None and kind not in POLYNOMIALS:
        raise ValueError(
            f"transition needs nonlinear to be one of {options.quoted(POLYNOMIALS)}. With terms "
            "of your own, put the transition variable into them."
        )
    return kind


def named_transitions(transition: Any) -> list[str]:
    """The texts that name transition variables. There are none if `transition` holds data."""
    if isinstance(transition, str):
        return [transition]
    if not isinstance(transition, list | tuple):
        return []
    names = [item for item in transition if isinstance(item, str)]
    if not transition or 0 < len(names) < len(transition):
        raise ValueError(
            "A list for transition must hold one or more names, and nothing else. Pass outside "
            "series as the columns of a DataFrame."
        )
    return list(dict.fromkeys(names))


def count_terms(kind: str, sample: Sample, named: list[str]) -> int:
    """The number of terms, without building any. A function counts as one until it is called."""
    n = len(sample.names("endog"))
    if kind in POLYNOMIALS:
        return polynomial_size(kind, n, len(named + sample.names("transition")))
    if kind == "neural":
        return len(Neural.of(n).names)
    return max(len(sample.names("nonlinear")), 1)


def read_transitions(named: list[str], sample: Sample, presample: int) -> list[TransitionVariable]:
    """The transition variables: those that are `named`, or else the sample's outside series."""
    variables = [_read_named(text, sample, presample) for text in named]
    columns = sample.values("transition")[presample:].T
    for name, values in zip(sample.names("transition"), columns, strict=True):
        if np.ptp(values) == 0:
            raise ValueError(f"transition ({name!r}) is constant. Give a series that varies.")
        variables.append(TransitionVariable(name, values=values))
    # All weights are on one history, which has the changes if any variable needs them.
    width = max((len(z.weights) for z in variables if z.weights is not None), default=0)
    return [
        z
        if z.weights is None
        else replace(z, weights=np.pad(z.weights, (0, width - len(z.weights))))
        for z in variables
    ]


def _read_named(transition: str, sample: Sample, presample: int) -> TransitionVariable:
    """Time, or a combination of the model's series and their changes."""
    series = sample.names("endog")
    if transition == "time" and "time" not in series:
        return TransitionVariable("time", values=np.arange(1.0, len(sample.rows) + 1)[presample:])
    weights = _read_weights(transition, series)
    on_levels, on_changes = np.split(weights, 2)
    if not on_changes.any():
        return TransitionVariable(transition, weights=on_levels)
    if presample < 2:
        raise ValueError(
            f"transition={transition!r} is a lagged change. Use k_ar_diff of 1 or more."
        )
    return TransitionVariable(transition, weights=weights)


def _read_weights(transition: str, series: list[str]) -> Array:
    """The weights, (2n,), that the text puts on the levels and then on the changes."""
    inner = None if transition in series else _inside_change(transition)
    names = list(series)
    if inner is None:
        for name in series:
            change = f"D({name})"
            # A series that is itself called "D(a)" keeps that name, so the change needs another.
            names.append(f" {change}" if change in series else change)
    combination = read_hypothesis(inner or transition, names, role="transition")
    if combination.parameters:
        raise ValueError(f"transition={transition!r} has a free parameter. Give a number for it.")
    weights = combination.fixed[:, 0]
    if inner is None:
        return weights
    return np.concatenate([np.zeros(len(series)), weights])


def _inside_change(text: str) -> str | None:
    """What "D(...)" encloses, or None if the text is no single change, as "D(a) - D(b)" is not."""
    match = re.fullmatch(r"\s*D\((.+)\)\s*", text)
    if match is None:
        return None
    depth = 0
    for character in match[1]:
        if character == "(":
            depth += 1
        elif character == ")":
            depth -= 1
        if depth < 0:
            return None
    return match[1].strip()


def build_terms(
    nonlinear: Any,
    sample: Sample,
    presample: int,
    centred: bool,
    transitions: list[TransitionVariable],
) -> Terms:
    """The terms that `nonlinear` asks for, before any redundant ones are removed."""
    kind = kind_of(nonlinear, transitions or None)
    series = sample.names("endog")
    if kind == "neural":
        return Neural.of(len(series))
    if kind == "frame":
        return FixedTerms(sample.names("nonlinear"), sample.values("nonlinear")[presample:])
    if kind == "function":
        return FunctionTerms.of(nonlinear, sample.frame("endog").iloc[presample - 1 : -1])
    return Polynomial.of(kind, series, centred, transitions)


def independent_terms(design: LagDesign, factor: Array, levels: Array) -> list[int]:
    """The terms that the regressors before them do not make redundant."""
    # Series far from their origin leave more rounding error in what they explain.
    rounding = 1e-13 * (np.abs(levels.mean(axis=0)) / levels.std(axis=0)).max()
    kept = independent_columns(factor[:, : design.terms.stop], max(1e-10, rounding))
    return [column - design.terms.start for column in kept if column >= design.terms.start]

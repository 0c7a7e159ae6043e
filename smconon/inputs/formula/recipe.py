"""What a formula used, so that it can make its columns again on other rows."""

import importlib
import pickle
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from types import ModuleType
from typing import Any, Self

import numpy as np
import pandas as pd
import patsy

from smconon.inputs.formula import rules
from smconon.inputs.formula.scope import Scope, build, explained, learn


class _CallerVariables(dict[str, Any]):
    """The caller's functions and constants. Pickling may lose some, but never fails."""

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        packed: dict[str, str | bytes] = {}
        for name, value in self.items():
            with suppress(Exception):
                packed[name] = value.__name__ if type(value) is ModuleType else pickle.dumps(value)
        return _unpacked, (packed,)


def _unpacked(packed: dict[str, str | bytes]) -> _CallerVariables:
    caller_variables = _CallerVariables()
    for name, item in packed.items():
        with suppress(ImportError, AttributeError):
            value = importlib.import_module(item) if isinstance(item, str) else pickle.loads(item)
            caller_variables[name] = value
    return caller_variables


@dataclass(frozen=True)
class Recipe:
    """What a formula used. patsy's own record cannot be pickled, and is learnt again from this.

    Attributes
    ----------
    data : DataFrame
        The columns that it read, oldest row first.
    sources : dict
        For each column that it made, those among `data` that went into it.
    categories : dict
        The categories of each column that it turned into dummies.
    """

    formula: str
    data: pd.DataFrame
    caller_variables: _CallerVariables
    sources: dict[str, list[str]]
    categories: dict[str, tuple[Any, ...]]
    #: The rows that gave its means, knots and levels, if they are not `data`.
    learnt_from: pd.DataFrame | None = None

    def on_rows(self, data: pd.DataFrame) -> Self:
        learnt_from = self.data if self.learnt_from is None else self.learnt_from
        return replace(self, data=data, learnt_from=learnt_from)


def evaluate_again(recipe: Recipe, names: list[str], frame: pd.DataFrame) -> pd.DataFrame:
    """Some of the formula's columns on other rows, with the fitted means, knots and levels."""
    env = patsy.EvalEnvironment([recipe.caller_variables])
    # As categories, the new rows would bring levels of their own.
    frame = frame.astype(dict.fromkeys(frame.select_dtypes("category"), object))
    old = Scope(recipe.data if recipe.learnt_from is None else recipe.learnt_from, env)
    new = Scope(frame, env)
    parts = []
    with explained(recipe.formula, new):
        parsed = patsy.ModelDesc.from_formula(recipe.formula)
        # Series are numbers, so each can be learnt without the rest of the left side.
        absent = set(recipe.data) - set(frame)
        left = [term for term in parsed.lhs_termlist if absent.isdisjoint(_variables(term))]
        for terms in (left, parsed.rhs_termlist):
            if not any(term.factors for term in terms):
                continue
            design = learn(terms, old, numeric_only=terms is left)
            new.categorical = old.categorical
            wanted = [term.name() for term, made in _term_columns(design) if set(made) & set(names)]
            if wanted:
                parts.append(build(design.subset(wanted), new))
    return pd.concat(parts, axis=1)[names]


def _variables(term: patsy.Term) -> list[str]:
    return [name for factor in term.factors for name in rules.variables(factor.code)]


def _term_columns(design: patsy.DesignInfo) -> Iterator[tuple[patsy.Term, list[str]]]:
    names = [rules.plain_name(name) for name in design.column_names]
    return ((term, names[span]) for term, span in design.term_slices.items())


def recipe_of(formula: str, designs: list[patsy.DesignInfo], scope: Scope) -> Recipe:
    data = {}
    caller_variables = _CallerVariables()
    sources: dict[str, list[str]] = {}
    for term, columns in chain.from_iterable(map(_term_columns, designs)):
        used = _variables(term)
        for name in used:
            value = scope.seen.get(name, scope.env.namespace.get(name))
            if isinstance(value, pd.Series) and value.index.equals(scope.frame.index):
                data[name] = value.array
            elif isinstance(value, list | np.ndarray) and np.shape(value) == (len(scope),):
                data[name] = value
            # A frame of the caller's may hold much that the model has no business keeping.
            elif value is not None and not isinstance(value, pd.DataFrame | pd.Series):
                caller_variables[name] = value
        sources |= {column: [name for name in used if name in data] for column in columns}
    frame = pd.DataFrame(data, scope.frame.index, copy=True)
    categories = {
        rules.column_of(factor.code): info.categories
        for factor, info in designs[-1].factor_infos.items()
        if info.type == "categorical" and rules.column_of(factor.code) in scope.categorical
    }
    return Recipe(formula, frame, caller_variables, sources, categories)

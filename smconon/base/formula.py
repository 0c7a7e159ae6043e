"""From a formula to plain frames, and to a recipe that can make more rows of them."""

import importlib
import pickle
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from types import ModuleType
from typing import Any, Self

import numpy as np
import pandas as pd
import patsy

from smconon.base import formula_rules as rules
from smconon.base.cells import as_floats, as_number, check_separator
from smconon.base.columns import Columns
from smconon.base.dates import timeline
from smconon.base.limits import brief
from smconon.base.sample import matching_rows
from smconon.base.spellings import is_date
from smconon.base.suspects import warn_of_sentinels
from smconon.base.tables import as_frame, from_foreign
from smconon.base.unused_dates import check_unused_dates


class _Outside(dict[str, Any]):
    """The caller's functions and constants. Pickling may lose some, but never fails."""

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        packed: dict[str, str | bytes] = {}
        for name, value in self.items():
            with suppress(Exception):
                packed[name] = value.__name__ if type(value) is ModuleType else pickle.dumps(value)
        return _unpacked, (packed,)


def _unpacked(packed: dict[str, str | bytes]) -> _Outside:
    outside = _Outside()
    for name, item in packed.items():
        with suppress(ImportError, AttributeError):
            found = importlib.import_module(item) if isinstance(item, str) else pickle.loads(item)
            outside[name] = found
    return outside


@dataclass(frozen=True)
class Recipe:
    """What a formula used. patsy's own record cannot be pickled, and is learnt again from this.

    Attributes
    ----------
    data : DataFrame
        The columns that it read, oldest row first.
    sources : dict
        For each column that it made, those among `data` that went into it.
    """

    formula: str
    data: pd.DataFrame
    outside: _Outside
    sources: dict[str, list[str]]


@dataclass(frozen=True)
class FormulaData:
    endog: pd.DataFrame
    exog: pd.DataFrame | None
    intercept: bool
    recipe: Recipe


def evaluate(formula: str, frame: pd.DataFrame, env: patsy.EvalEnvironment) -> FormulaData:
    """Evaluate both sides on every row, and return them in the order the rows were given."""
    if not isinstance(formula, str):
        raise ValueError("The formula must be a string, such as 'a + b + c ~ 1'.")
    check_separator(frame)
    # diff() and shift() must see the oldest row first.
    axis = timeline(frame.index)
    # Linters remove an import of NumPy that only a formula uses.
    scope = _Scope(frame.iloc[axis.order], env.with_outer_namespace({"np": np}), axis.order)
    formula = formula if "~" in formula else f"{formula} ~ 1"
    with _explained(formula, scope):
        rules.check_syntax(formula)
        parsed = patsy.ModelDesc.from_formula(formula)
        if not parsed.lhs_termlist:
            raise ValueError(f"{formula!r} has no series left of '~', as 'a + b ~ 1' has.")
        designs = [_learn(parsed.lhs_termlist, scope, numeric_only=True)]
        endog, exog = _build(designs[0], scope).iloc[axis.undo], None
        intercept = patsy.INTERCEPT in parsed.rhs_termlist
        if any(term.factors for term in parsed.rhs_termlist):
            designs.append(_learn(parsed.rhs_termlist, scope, numeric_only=False))
            exog = _build(designs[1], scope).iloc[axis.undo, int(intercept) :]
    recipe = _recipe(formula, designs, scope)
    check_unused_dates(frame)
    # The model sees the others as they are, but a logarithm would disguise a code.
    for name, column in recipe.data.items():
        if name not in recipe.sources and name not in scope.as_given and column.dtype.kind == "f":
            warn_of_sentinels(column.to_numpy()[:, None], [str(name)], column.index)
    return FormulaData(endog, exog, intercept, recipe)


def evaluate_again(recipe: Recipe, names: list[str], frame: pd.DataFrame) -> pd.DataFrame:
    """Some of the formula's columns on other rows, with the fitted means, knots and levels."""
    env = patsy.EvalEnvironment([recipe.outside])
    # As categories, the new rows would bring levels of their own.
    frame = frame.astype(dict.fromkeys(frame.select_dtypes("category"), object))
    old, new, parts = _Scope(recipe.data, env), _Scope(frame, env), []
    with _explained(recipe.formula, new):
        parsed = patsy.ModelDesc.from_formula(recipe.formula)
        # Series are numbers, so each can be learnt without the rest of the left side.
        left = [x for x in parsed.lhs_termlist if set(_variables(x)) & set(recipe.data) <= {*frame}]
        for terms in (left, parsed.rhs_termlist):
            if not any(term.factors for term in terms):
                continue
            design = _learn(terms, old, numeric_only=terms is left)
            new.as_given = old.as_given
            if wanted := [term.name() for term, made in _made(design) if set(made) & set(names)]:
                parts.append(_build(design.subset(wanted), new))
    return pd.concat(parts, axis=1)[names]


@contextmanager
def _explained(formula: str, scope: "_Scope") -> Iterator[None]:
    """Turn patsy's errors into ones that name the cause."""
    try:
        yield
    except RecursionError:
        raise ValueError(
            "The formula has too many terms for patsy. Pass a frame to the constructor instead."
        ) from None
    except (patsy.PatsyError, SyntaxError) as error:
        if cause := rules.misnamed(formula, scope.frame, scope.env):
            raise ValueError(cause) from error
        for problem in scope.unreadable.values():
            raise problem from None
        raise ValueError(
            f"The formula cannot be evaluated: {brief(str(error), 600)}\nThe data's columns are "
            f"{brief(str(list(scope.frame.columns)), 600)}. Write a name with spaces as "
            'Q("real gdp").'
        ) from error


def _variables(term: patsy.Term) -> list[str]:
    return [name for factor in term.factors for name in rules.variables(factor.code)]


def _made(design: patsy.DesignInfo) -> Iterator[tuple[patsy.Term, list[str]]]:
    names = [_plain(name) for name in design.column_names]
    return ((term, names[span]) for term, span in design.term_slices.items())


def _recipe(formula: str, designs: list[patsy.DesignInfo], scope: "_Scope") -> Recipe:
    data, outside = {}, _Outside()
    sources: dict[str, list[str]] = {}
    for term, made in (item for design in designs for item in _made(design)):
        used = _variables(term)
        for name in used:
            value = scope.seen.get(name, scope.env.namespace.get(name))
            if isinstance(value, pd.Series) and value.index.equals(scope.frame.index):
                data[name] = value.array
            elif isinstance(value, list | np.ndarray) and np.shape(value) == (len(scope),):
                data[name] = value
            # A frame of the caller's may hold much that the model has no business keeping.
            elif value is not None and not isinstance(value, pd.DataFrame | pd.Series):
                outside[name] = value
        sources |= {column: [name for name in used if name in data] for column in made}
    return Recipe(formula, pd.DataFrame(data, scope.frame.index, copy=True), outside, sources)


def select_rows(
    data: Any, subset: Any, given: dict[str, Any]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Apply `subset` and the option `dates` to the data and to each option with their rows."""
    frame, options = as_frame(data, keep_dates=True), dict(given)
    if "endog" in options or "exog" in options:
        raise ValueError("from_formula takes endog and exog from the formula. Name them there.")
    dates = options.pop("dates", None)
    if dates is None and subset is None:
        return frame, options
    index = frame.index if dates is None else pd.Index(dates)
    if len(index) != len(frame):
        raise ValueError(f"dates has {len(index)} entries for {len(frame)} rows of data.")
    rows = pd.Series(np.arange(len(frame)), frame.index)
    try:
        rows = np.atleast_1d(rows if subset is None else rows.loc[subset])
    except (LookupError, TypeError, pd.errors.IndexingError) as error:
        raise ValueError(
            f"subset must hold labels of the data's rows, or a flag for each row ({error})."
        ) from error
    for name in ("exog_coint", "transition", "nonlinear"):
        value: Any = options.get(name)
        if isinstance(value, pd.Series | pd.DataFrame):
            if value.index.is_unique and frame.index.isin(value.index).all():
                options[name] = value.reindex(frame.index).set_axis(index).iloc[rows]
        elif from_foreign(value) is not None and len(value) == len(frame):
            options[name] = as_frame(value).set_axis(index).iloc[rows]
        elif np.shape(value)[:1] == (len(frame),):
            options[name] = np.asarray(value)[rows]
    return frame.set_axis(index).iloc[rows], options


class _Scope:
    """The variables that patsy sees: the data's columns, as numbers where they are numbers."""

    def __init__(
        self, frame: pd.DataFrame, env: patsy.EvalEnvironment, order: Any = slice(None)
    ) -> None:
        self.frame, self.env, self.order = frame, env, order
        self.as_given: set[str] = set()
        self.unreadable: dict[str, ValueError] = {}
        self.seen: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        self.seen[name] = self._column(name) if name in self.frame else self._outside(name)
        return self.seen[name]

    def _column(self, name: str) -> pd.Series:
        column = self.frame[name]
        if isinstance(column, pd.DataFrame):
            raise ValueError(f"The data have two columns named {name!r}. Rename or drop one.")
        if name not in self.as_given and column.dtype != bool:
            try:
                return pd.Series(as_floats(column, name), column.index, name=name)
            except ValueError as problem:
                self.unreadable[name] = problem
        if column.dtype == "category":
            return column.cat.remove_unused_categories()
        # patsy knows neither the nullable types nor pd.NA.
        return column.astype(object).where(column.notna(), None) if _nullable(column) else column

    def _outside(self, name: str) -> Any:
        """A variable of the caller's, on the data's rows if it has them."""
        value = self.env.namespace[name]
        if isinstance(value, pd.Series):
            value = value.astype(float) if _nullable(value) and value.dtype.kind != "O" else value
        elif isinstance(value, pd.DataFrame):
            numbers = [key for key, x in value.items() if _nullable(x) and x.dtype.kind != "O"]
            value = value.astype(dict.fromkeys(numbers, float))
        else:
            per_row = isinstance(value, list | np.ndarray) and np.shape(value)[:1] == (len(self),)
            if not per_row or isinstance(self.order, slice):
                return value[self.order] if per_row else value
            return np.asarray(value)[self.order]
        covers = value.index.is_unique and self.frame.index.isin(value.index).all()
        return value.reindex(self.frame.index) if covers else value

    def __len__(self) -> int:
        return len(self.frame)


def _nullable(column: pd.Series) -> bool:
    return getattr(column.dtype, "na_value", None) is pd.NA


class _KeepRows(patsy.NAAction):
    """Leave missing values to the model, which can tell a ragged end from a gap."""

    def __init__(self) -> None:
        super().__init__()
        self.unknown_level: list[Any] = []

    def handle_NA(self, values: list[Any], is_NAs: list[Any], origins: list[Any]) -> list[Any]:
        # A category's values are integer codes, with -1 for a missing one.
        coded = [value.dtype.kind == "i" for value in values]
        self.unknown_level += [na for na, code in zip(is_NAs, coded, strict=True) if code]
        return [np.maximum(v, 0) if code else v for v, code in zip(values, coded, strict=True)]


def _learn(terms: list[patsy.Term], scope: _Scope, numeric_only: bool) -> patsy.DesignInfo:
    """The columns that the terms make, with the state of their transforms."""
    codes = [factor.code for term in terms for factor in term.factors]
    explicit = {_plain(match[1]) for code in codes if (match := re.match(r"C\((.+?)[,)]", code))}
    declared = set(scope.frame.select_dtypes("category")) if not numeric_only else set()
    scope.as_given = explicit | declared

    def check(code: str, value: Any) -> None:
        _check_category(code, value, scope, numeric_only)

    terms = rules.measured(terms, len(scope), check)
    with np.errstate(divide="ignore"):
        return patsy.design_matrix_builders([terms], lambda: iter([scope]), scope.env, _KeepRows())[
            0
        ]


def _build(info: patsy.DesignInfo, scope: _Scope) -> pd.DataFrame:
    action = _KeepRows()
    with np.errstate(divide="ignore"):
        (matrix,) = patsy.build_design_matrices([info], scope, action, "dataframe")
    if len(matrix) != len(scope):
        raise ValueError(
            f"The terms {info.term_names} have {len(matrix)} rows, but the data have {len(scope)}. "
            "Use transforms that keep every row, such as a.diff() in place of np.diff(a)."
        )
    values = matrix.to_numpy(copy=True)
    categorical = [
        any(info.factor_infos[factor].type == "categorical" for factor in term.factors)
        for term, span in info.term_slices.items()
        for _ in range(span.start, span.stop)
    ]
    for rows in action.unknown_level:
        values[np.ix_(rows, categorical)] = np.nan
    names, index = [_plain(name) for name in matrix.columns], scope.frame.index
    # patsy numbers the rows itself where no term has an index.
    if not matrix.index.equals(index) and not matrix.index.equals(pd.RangeIndex(len(index))):
        values = values[matching_rows(Columns(values, names, matrix.index), "exog", index)]
    return pd.DataFrame(values, index, names)


def _check_category(code: str, value: Any, scope: _Scope, numeric_only: bool) -> None:
    """Numbers spoilt by a ".", a decimal comma or a flag must not become dummies."""
    problem = scope.unreadable.get(_plain(code))
    if problem is not None:
        levels = map(str, value.dropna().unique())
        digits = (
            as_number(re.sub(r"[,%$€£'\s]", "", x)) is not None or re.match(r"\W?\d+[.,]\d", x)
            for x in levels
        )
        if numeric_only or any(digits) or is_date(value.dropna().iloc[0]):
            raise problem
    if numeric_only:
        raise ValueError(f"{code} is categorical, and a series must be numeric. Drop it.")


def _plain(name: str) -> str:
    match = rules.QUOTED.fullmatch(name) or rules.QUOTED.fullmatch(name + ")")
    return match[2] if match else name

"""Driving patsy: the variables that it sees, the columns that it builds, and its errors."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import patsy

from smconon.inputs.dates.spellings import is_date
from smconon.inputs.formula import rules
from smconon.inputs.limits import brief
from smconon.inputs.tables.alignment import matching_rows
from smconon.inputs.tables.cells import as_floats, as_number
from smconon.inputs.tables.columns import Columns
from smconon.inputs.warnings import DataWarning, warn


class Scope:
    """The variables that patsy sees. Columns become floats, unless named in `categorical`."""

    def __init__(
        self, frame: pd.DataFrame, env: patsy.EvalEnvironment, order: Any = slice(None)
    ) -> None:
        self.frame = frame
        self.env = env
        self.order = order
        self.categorical: set[str] = set()
        self.unreadable: dict[str, ValueError] = {}
        self.seen: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        self.seen[name] = self._column(name) if name in self.frame else self._caller_variable(name)
        return self.seen[name]

    def _column(self, name: str) -> pd.Series:
        column = self.frame[name]
        if isinstance(column, pd.DataFrame):
            raise ValueError(f"The data have two columns named {name!r}. Rename or drop one.")
        if name not in self.categorical and column.dtype != bool:
            try:
                return pd.Series(as_floats(column, name), column.index, name=name)
            except ValueError as error:
                self.unreadable[name] = error
        if column.dtype == "category":
            return column.cat.remove_unused_categories()
        # patsy knows neither the nullable types nor pd.NA.
        return column.astype(object).where(column.notna(), None) if _nullable(column) else column

    def _caller_variable(self, name: str) -> Any:
        """A variable of the caller's, on the data's rows if it has them."""
        value = self.env.namespace[name]
        if isinstance(value, pd.Series):
            value = value.astype(float) if _nullable(value) and value.dtype.kind != "O" else value
        elif isinstance(value, pd.DataFrame):
            numbers = [key for key, x in value.items() if _nullable(x) and x.dtype.kind != "O"]
            value = value.astype(dict.fromkeys(numbers, float))
        else:
            per_row = isinstance(value, list | np.ndarray) and np.shape(value)[:1] == (len(self),)
            if not per_row:
                return value
            return (value if isinstance(self.order, slice) else np.asarray(value))[self.order]
        if value.index.is_unique and self.frame.index.isin(value.index).all():
            return value.reindex(self.frame.index)
        if not value.index.equals(pd.RangeIndex(len(self))):
            return value
        if name not in self.seen:
            warn(
                f"{name!r} is not labelled as the data are, and is matched to their rows by "
                f"position. To mean that, use {name}.set_axis(frame.index).",
                DataWarning,
            )
        return value.iloc[self.order].set_axis(self.frame.index)

    def __len__(self) -> int:
        return len(self.frame)


def _nullable(column: pd.Series) -> bool:
    return getattr(column.dtype, "na_value", None) is pd.NA


class _KeepRows(patsy.NAAction):  # type: ignore[misc]
    """Leave missing values to the model, which can tell a ragged end from a gap."""

    def __init__(self) -> None:
        super().__init__()
        self.missing_categories: list[Any] = []

    def handle_NA(self, values: list[Any], is_NAs: list[Any], origins: list[Any]) -> list[Any]:
        # A category's values are integer codes, with -1 for a missing one.
        coded = [value.dtype.kind == "i" for value in values]
        self.missing_categories += [na for na, code in zip(is_NAs, coded, strict=True) if code]
        return [np.maximum(v, 0) if code else v for v, code in zip(values, coded, strict=True)]


def learn(terms: list[patsy.Term], scope: Scope, numeric_only: bool) -> patsy.DesignInfo:
    """The columns that the terms make, with the state of their transforms."""
    codes = [factor.code for term in terms for factor in term.factors]
    scope.categorical = {rules.column_of(code) for code in codes if code.startswith("C(")}
    if not numeric_only:
        scope.categorical.update(scope.frame.select_dtypes("category"))
    for code in codes:
        rules.check_splines(code, len(scope), scope.env.eval)
    terms = rules.guarded_terms(terms, len(scope), partial(_check_category, scope, numeric_only))
    with np.errstate(divide="ignore"):
        infos = patsy.design_matrix_builders([terms], lambda: iter([scope]), scope.env, _KeepRows())
    return infos[0]


def build(info: patsy.DesignInfo, scope: Scope) -> pd.DataFrame:
    """The design's columns on the scope's rows, with NaN in the dummies of a missing category."""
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
    for rows in action.missing_categories:
        values[np.ix_(rows, categorical)] = np.nan
    names = [rules.plain_name(name) for name in matrix.columns]
    index = scope.frame.index
    # patsy numbers the rows itself where no term has an index.
    if not matrix.index.equals(index) and not matrix.index.equals(pd.RangeIndex(len(index))):
        values = values[matching_rows(Columns(values, names, matrix.index), "exog", index)]
    return pd.DataFrame(values, index, names)


def _check_category(scope: Scope, numeric_only: bool, code: str, value: Any) -> None:
    """Numbers spoilt by a ".", a decimal comma or a flag must not become dummies."""
    error = scope.unreadable.pop(rules.plain_name(code), None)
    if error is not None:
        scope.categorical.add(rules.plain_name(code))
        digits = (
            as_number(re.sub(r"[,%$€£'\s]", "", x)) is not None or re.match(r"\W?\d+[.,]\d", x)
            for x in map(str, value.dropna().unique())
        )
        if numeric_only or any(digits) or is_date(value.dropna().iloc[0]):
            raise error
    if numeric_only:
        raise ValueError(f"{code} is categorical, and a series must be numeric. Drop it.")


@contextmanager
def explained(formula: str, scope: Scope) -> Iterator[None]:
    """Turn patsy's errors into ones that name the cause."""
    try:
        yield
    except RecursionError:
        raise ValueError(
            "The formula has too many terms for patsy. Pass a frame to the constructor instead."
        ) from None
    except (patsy.PatsyError, SyntaxError) as error:
        if cause := rules.name_conflict(formula, scope.frame, scope.env):
            raise ValueError(cause) from error
        unknown_category = "expected levels" in str(error)
        if scope.unreadable and not unknown_category:
            raise next(iter(scope.unreadable.values())) from None
        message = f"The formula cannot be evaluated: {brief(str(error), 600)}"
        if not unknown_category:
            columns = brief(str(list(scope.frame.columns)), 600)
            message += f'\nThe data\'s columns are {columns}. Write a name with spaces as Q("a b").'
        raise ValueError(message) from error

"""Non-linear terms that the user supplies, as a frame or a function."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from smconon.conon.terms.builtin import Evaluate
from smconon.inputs.dates.timeline import place
from smconon.inputs.tables.columns import Columns, read_columns
from smconon.numerics.linalg import Array
from smconon.vecm.unrestricted.regression import VecmRegression


@dataclass(frozen=True)
class FixedTerms:
    """Terms, (nobs, m), that every sample shares."""

    names: list[str]
    values: Array

    def calibrated(self, lagged: Array) -> Evaluate:
        return lambda levels, rows: np.broadcast_to(
            self.values[rows], (*levels.shape[:-1], len(self.names))
        )

    def in_user_units(self, lagged: Array) -> Array:
        return self.values

    def keeping(self, kept: list[int]) -> Self:
        return replace(self, names=[self.names[i] for i in kept], values=self.values[:, kept])

    def carried_to(self, vecm: VecmRegression, lagged: Array) -> Self:
        values = vecm.data.sample.frame("nonlinear")[self.names].to_numpy()
        return replace(self, values=values[vecm.design.presample :])


class UserFunction:
    """The user's function of the lagged levels. One that cannot be pickled becomes None."""

    def __init__(self, function: Callable[[Any], Any] | None) -> None:
        self.function = function

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __getstate__(self) -> dict[str, bytes]:
        portable = self.function
        with suppress(ImportError):
            from joblib import wrap_non_picklable_objects

            portable = wrap_non_picklable_objects(self.function, keep_wrapper=False)
        try:
            return {"pickled": pickle.dumps(portable)}
        except (pickle.PicklingError, AttributeError, TypeError):
            return {"pickled": pickle.dumps(None)}

    def __setstate__(self, state: dict[str, bytes]) -> None:
        try:
            self.function = pickle.loads(state["pickled"])
        except (ImportError, AttributeError):
            self.function = None


@dataclass(frozen=True)
class FunctionTerms:
    """Terms that are a function of each row of lagged levels.

    Attributes
    ----------
    on_data : Columns
        All that the function returns for the data, of which the model uses `kept`.
    series : list of str or None
        The columns of the frame that the function takes, or None if it takes an array.
    """

    user: UserFunction
    series: list[str] | None
    lagged: Array
    on_data: Columns
    kept: list[int]

    @classmethod
    def of(cls, function: Callable[[Any], Any], lagged: pd.DataFrame) -> "FunctionTerms":
        """Call the function on the data, and check what it returns."""
        series: list[str] | None = list(lagged.columns)
        try:
            returned = function(lagged.copy())
        except Exception as frame_error:
            # The function may index its argument as an array, y[:, 0].
            try:
                returned = function(lagged.to_numpy(copy=True))
            except Exception:
                raise frame_error from None
            series = None
        terms = _read(returned)
        if len(terms.values) != len(lagged) or not terms.names:
            raise ValueError(
                f"The function given as nonlinear returned the shape {terms.values.shape} for "
                f"{len(lagged)} rows of levels. It must return a row of terms for each."
            )
        not_finite = np.argwhere(~np.isfinite(terms.values))
        if len(not_finite):
            row, column = not_finite[0]
            raise ValueError(
                f"The function given as nonlinear returned {terms.values[row, column]} in "
                f"{terms.names[column]!r} for the levels at {place(lagged.index, row)}. "
                "It must be finite wherever the series may go."
            )
        kept = list(range(len(terms.names)))
        return cls(UserFunction(function), series, lagged.to_numpy(), terms, kept)

    @property
    def names(self) -> list[str]:
        return [self.on_data.names[i] for i in self.kept]

    def _call(self, levels: Array) -> Array:
        """The terms, (..., m), of levels (..., n), from one call on all their rows."""
        if self.user.function is None:
            raise ValueError("The function given as nonlinear cannot be pickled for a worker.")
        rows = np.array(levels.reshape(-1, levels.shape[-1]))
        given = rows if self.series is None else pd.DataFrame(rows, columns=self.series)
        values = _read(self.user.function(given)).values[:, self.kept]
        return values.reshape(*levels.shape[:-1], -1)

    def check_new_levels(self, for_test: bool = False) -> None:
        """Refuse to go beyond the data where that would be wrong or impossible."""
        if self.user.function is None:
            other_remedy = ", or use inference='asymptotic'" if for_test else ""
            raise ValueError(
                "This needs the function given as nonlinear, which a saved file cannot hold. "
                f"Build the model again with it{other_remedy}."
            )
        # A function that works row by row gives the same terms for some rows in reverse order.
        rows = np.arange(len(self.lagged))[::-3]
        expected = self.in_user_units(self.lagged)
        with suppress(ValueError, TypeError, AttributeError, LookupError):
            gap = np.abs(self._call(self.lagged[rows]) - expected[rows])
            if (gap <= 1e-9 * np.abs(expected).max(axis=0)).all():
                return
        raise ValueError(
            "The function given as nonlinear looks at other rows or at the dates, as y.mean() and "
            "y.shift() do, so samples cannot be built from it row by row. Put fixed numbers in "
            "their place, or pass its output as a frame of terms, lagged once with .shift()."
        )

    def calibrated(self, lagged: Array) -> Evaluate:
        def evaluate(levels: Array, rows: int | slice) -> Array:
            is_data = isinstance(rows, slice) and np.array_equal(levels, self.lagged)
            return self.in_user_units(levels) if is_data else self._call(levels)

        return evaluate

    def in_user_units(self, lagged: Array) -> Array:
        return self.on_data.values[:, self.kept]

    def keeping(self, kept: list[int]) -> Self:
        return replace(self, kept=[self.kept[i] for i in kept])

    def carried_to(self, vecm: VecmRegression, lagged: Array) -> Self:
        self.check_new_levels()
        assert self.user.function is not None
        levels = vecm.data.sample.frame("endog").iloc[vecm.design.k_ar_diff : -1]
        on_rows = self.of(self.user.function, levels)
        return replace(self, lagged=on_rows.lagged, on_data=on_rows.on_data)


def _read(returned: Any) -> Columns:
    """What the function returned, as named columns. A list of vectors is a list of terms."""
    if isinstance(returned, list | tuple) and all(np.ndim(item) == 1 for item in returned):
        returned = np.column_stack(returned)
    return read_columns(returned, "What the function given as nonlinear returns", "term")

"""A model's rows, and reading further ones by the same formula and calendar."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
import patsy

from smconon.inputs.dates import spacing
from smconon.inputs.dates.labels import place
from smconon.inputs.dates.periods import on_one_scale, rows_at
from smconon.inputs.dates.spellings import as_times, as_times_after
from smconon.inputs.dates.timeline import future_index, timeline
from smconon.inputs.formula.evaluation import FormulaData, evaluate, select_rows
from smconon.inputs.formula.transform import Formula, Transform, as_rows, is_row
from smconon.inputs.options import quoted
from smconon.inputs.sample import Calendar, Sample, on_common_index, read_sample
from smconon.inputs.tables.columns import Columns, are_default_names, read_columns
from smconon.inputs.warnings import DataWarning, warn
from smconon.storage.records import storable

_IN_FORMULA = ("endog", "exog")
# Months against quarters differ by more than this factor, and two calendars of days by less.
_OTHER_PACE = 2.2


@storable("rows")
class Rows:
    """A sample, with all that is needed to read more of it.

    Attributes
    ----------
    formula : Formula
        Its recipe has the original columns of these rows.
    unused : dict
        How many first rows of each input may be missing.
    n_before : int
        The periods from the start of the estimation sample to these rows, which a trend counts.
    """

    def __init__(
        self,
        sample: Sample,
        formula: Formula,
        missing: str,
        unused: dict[str, int],
        n_before: int = 0,
    ) -> None:
        self.sample = sample
        self.formula = formula
        self.missing = missing
        self.unused = unused
        self.n_before = n_before

    def changed(self, **changes: Any) -> Self:
        return type(self)(**vars(self) | changes)

    @property
    def inputs(self) -> dict[str, pd.DataFrame]:
        """Each input by its argument's name."""
        return {role: columns.frame() for role, columns in self.sample.given.items()}

    @property
    def keywords(self) -> dict[str, Any]:
        """A model's keywords that keep these rows' order and seasons."""
        return {"dates": self.sample.calendar, "missing": self.missing}

    @property
    def transform(self) -> Transform | None:
        """What makes `endog` and `exog`, unless the data have them as they are."""
        return self.formula.transform(self.sample, self.sample.all_series()[1])

    @property
    def formula_lags(self) -> int:
        """How many first rows are incomplete only because the formula lags or differences."""
        transform = self.transform
        if transform is None or transform.recipe is None:
            return 0
        is_complete = transform.recipe.data[transform.sources].notna().all(axis=1)
        return max(int(self.sample.rows[0] - is_complete.to_numpy().argmax()), 0)

    def _read(self, inputs: Mapping[str, Any], dates: Calendar | None = None) -> Sample:
        return read_sample(inputs, dates, None, self.missing, self.unused)

    def followed_by(self, inputs: Mapping[str, Any], refit: bool) -> Self:
        """These rows, and then new ones. Any incomplete rows at the end give way to those."""
        new, originals = self._matched(inputs, refit, follows=True)
        new, labels = on_common_index(new, None)
        axis = timeline(labels)
        stop = self.sample.rows[-1] + 1
        past = self.sample.given["endog"].frame().index[:stop]
        is_labelled = isinstance(inputs["endog"], pd.Series | pd.DataFrame)
        index = _continued(past, axis.index, is_labelled)
        joined = {}
        for role, old in self.sample.given.items():
            values = np.vstack([old.values[:stop], new[role].values[axis.order]])
            joined[role] = pd.DataFrame(values, index, old.names)
        if originals is not None:
            originals = self._after_own(originals).set_axis(index)
        _warn_of_another_frequency(past, index[stop - 1 :])
        return self.changed(sample=self._read(joined), formula=self._formula_of(originals))

    def replaced_by(self, inputs: Mapping[str, Any], refit: bool) -> Self:
        """Other rows of the same series."""
        new, originals = self._matched(inputs, refit, follows=False)
        frames = {role: x.values if x.index is None else x.frame() for role, x in new.items()}
        sample = self._read(frames)
        named = {role: replace(x, names=new[role].names) for role, x in sample.given.items()}
        _warn_of_another_frequency(self.sample.index, sample.index)
        sample = replace(sample, given=named)
        return self.changed(sample=sample, formula=self._formula_of(originals))

    def between(self, first: int, last: int) -> Self:
        """The rows from one complete row to another, as if no others had been given."""
        rows = self.sample.rows
        # Incomplete first rows may supply a formula's lags.
        kept = slice(rows[first] if first else 0, rows[last] + 1)
        inputs = {role: frame.iloc[kept] for role, frame in self.inputs.items()}
        sample = self._read(inputs, Calendar(self.sample.calendar.periods[kept]))
        recipe = self.formula.recipe
        formula = self._formula_of(None if recipe is None else recipe.data.iloc[kept])
        return self.changed(sample=sample, formula=formula, n_before=self.n_before + first)

    def relearnt(self) -> tuple[dict[str, Any], Formula]:
        """The inputs of a new fit, with any transforms learnt from these rows alone."""
        inputs: dict[str, Any] = self.inputs
        recipe = self.formula.recipe
        if self.transform is None or recipe is None:
            return inputs, Formula(self.formula.text)
        built = self._evaluated(recipe.data)
        inputs["endog"] = built.endog
        if built.exog is not None:
            dropped = set(recipe.sources) - set(self.sample.names("exog"))
            inputs["exog"] = built.exog[[name for name in built.exog if name not in dropped]]
        return inputs, Formula(self.formula.text, built.recipe)

    def _formula_of(self, originals: pd.DataFrame | None) -> Formula:
        recipe = self.formula.recipe
        if originals is None or recipe is None:
            return Formula(self.formula.text)
        return Formula(self.formula.text, recipe.on_rows(originals))

    def _matched(
        self, inputs: Mapping[str, Any], refit: bool, follows: bool
    ) -> tuple[dict[str, Columns], pd.DataFrame | None]:
        """The new columns of each input, and any original ones from which a formula made them."""
        given = {role: data for role, data in inputs.items() if data is not None}
        for role in set(given) - set(self.sample.given):
            raise ValueError(f"The model has no outside series as {role}, so leave {role} out.")
        transform = self.transform
        known = [name for columns in self.sample.given.values() for name in columns.names]
        known += [] if transform is None else transform.sources
        tables = {role: _as_table(data, known) for role, data in given.items()}
        main = tables["endog"]
        if not len(main):
            raise ValueError("endog has no rows. Pass at least one.")
        originals = None
        if transform is not None:
            originals = _originals(transform, tables)
        if transform is not None and originals is not None:
            made = self._made(transform, originals, refit, follows)
            tables |= dict.fromkeys(_IN_FORMULA, made.set_axis(originals.index))
        matched = {}
        for role, columns in self.sample.given.items():
            # One table may hold every input.
            if role not in tables and not set(columns.names) <= set(getattr(main, "columns", [])):
                raise ValueError(
                    f"The model has {quoted(columns.names)} as {role}. Pass their new rows as "
                    f"{role}=, or as columns of the same table."
                )
            matched[role] = _columns_named(tables.get(role, main), columns.names, role)
        return matched, originals

    def _after_own(self, originals: pd.DataFrame) -> pd.DataFrame:
        """The original columns of these rows and then of the new ones, without their labels."""
        assert self.formula.recipe is not None
        own = self.formula.recipe.data[originals.columns].iloc[: self.sample.rows[-1] + 1]
        parts = [own.astype(object), originals.astype(object)]
        return pd.concat(parts, ignore_index=True).infer_objects()

    def _made(
        self, transform: Transform, originals: pd.DataFrame, refit: bool, follows: bool
    ) -> pd.DataFrame:
        """The formula's columns on the new rows."""
        if not refit:
            return transform.after_sample(originals) if follows else transform.standalone(originals)
        # A refit learns the transforms again, so it can take new categories too.
        built = self._evaluated(self._after_own(originals) if follows else originals)
        made = pd.concat([built.endog, built.exog], axis=1).iloc[-len(originals) :]
        return made.reindex(columns=transform.names, fill_value=0.0)

    def _evaluated(self, originals: pd.DataFrame) -> FormulaData:
        recipe = self.formula.recipe
        assert recipe is not None
        return evaluate(recipe.formula, originals, patsy.EvalEnvironment([recipe.caller_variables]))

    def _state(self) -> dict[str, Any]:
        return {
            "inputs": self.inputs,
            "dates": self.sample.calendar,
            "formula": self.formula.text,
            "missing": self.missing,
            "unused": self.unused,
            "n_before": self.n_before,
        }

    @classmethod
    def _restore(cls, inputs: dict[str, Any], dates: Calendar, formula: str, **rest: Any) -> Self:
        sample = read_sample(inputs, dates, None, rest["missing"], rest["unused"])
        return cls(sample, Formula(formula), **rest)


def _as_table(data: Any, known: list[str]) -> Any:
    """A frame if the data have names, and otherwise the data as they are."""
    frame, has_names = as_rows(data, known)
    if is_row(data, known) and data.name is not None:
        return frame.set_axis(pd.Index([data.name]))
    if isinstance(data, pd.Series):
        return frame
    return select_rows(frame, None, {})[0] if has_names else data


def _originals(transform: Transform, tables: dict[str, Any]) -> pd.DataFrame | None:
    """The columns that the formula reads, oldest row first. None if its own columns were given."""
    frames = [tables[role] for role in _IN_FORMULA if role in tables]
    if not all(isinstance(frame, pd.DataFrame) for frame in frames):
        raise ValueError(
            "The formula transforms its columns, and unnamed values could be from before or after "
            f"that. Pass a table with {quoted(transform.sources or transform.names)}."
        )
    if not frames[0].index.equals(frames[-1].index):
        raise ValueError("exog is on other dates than endog. Pass both in one table.")
    table = pd.concat([frames[0], frames[-1].drop(columns=frames[0], errors="ignore")], axis=1)
    has_originals = transform.recipe is not None and set(transform.sources) <= set(table)
    if not has_originals and set(transform.names) <= set(table):
        return None
    return transform.originals(table).iloc[timeline(table.index).order]


def _columns_named(data: Any, names: list[str], role: str) -> Columns:
    """The model's columns: by name, or by position where either side has no names."""
    if isinstance(data, pd.DataFrame):
        is_numbered = all(str(label).isdigit() for label in data.columns)
        if set(names) <= set(data.columns):
            data = data[names]
        elif not (are_default_names(names) or is_numbered) or set(names) & set(data.columns):
            absent = next(name for name in names if name not in data.columns)
            raise ValueError(f"{role} has no column {absent!r}. Pass {quoted(names)}.")
    elif np.ndim(data) < 2:
        data = np.reshape(data, (1, -1) if len(names) > 1 else (-1, 1))
    columns = read_columns(data, role, "x")
    if len(columns.names) != len(names):
        raise ValueError(f"{role} must have a column for each of {quoted(names)}.")
    return replace(columns, names=names)


def _continued(past: pd.Index, labels: pd.Index, is_labelled: bool) -> pd.Index:
    """The labels of the past rows and the new ones. New rows without any take the next ones."""
    past_times = as_times(past)
    times = as_times_after(past, labels)
    regular = future_index(past, len(labels)) if len(past) > 1 else pd.Index([], name="step")
    is_numbered = not is_labelled and labels.equals(pd.RangeIndex(len(labels)))
    if regular.name != "step":
        if is_numbered or np.array_equal(rows_at(regular, times), np.arange(len(labels))):
            return past_times.append(regular)
    elif is_numbered:
        raise ValueError("The sample's dates are irregular, so pass the new rows with theirs.")
    times, scaled_past = on_one_scale(times, past_times)
    if times.dtype != scaled_past.dtype and times.dtype.kind + scaled_past.dtype.kind != "MM":
        raise ValueError(
            f"The new rows start at {place(labels, 0)}, which is another kind of label than the "
            f"sample's last, {place(past, -1)}. Label them alike, or pass arrays."
        )
    if scaled_past.is_monotonic_increasing and not times[0] > scaled_past[-1]:
        raise ValueError(
            f"The new rows start at {place(labels, 0)}, but the sample runs to {place(past, -1)}. "
            "Pass only the later rows, or use apply for data that replace the sample."
        )
    return past.append(labels) if past.dtype == labels.dtype else scaled_past.append(times)


def _warn_of_another_frequency(past: pd.Index, new: pd.Index) -> None:
    days = [spacing.in_days(as_times(index)) for index in (past, new)]
    steps = [np.median(np.diff(x)) for x in days if x is not None and len(x) > 1]
    if len(steps) < 2:
        return
    # A few steps may all be long ones, over a weekend and a holiday.
    is_slower = steps[1] > _OTHER_PACE * steps[0] and len(new) > 4
    if is_slower or steps[0] > _OTHER_PACE * steps[1]:
        warn(
            f"The new rows are about {steps[1]:.3g} days apart, and the sample's {steps[0]:.3g}. "
            "The estimates hold at the sample's frequency, so resample the new data to it.",
            DataWarning,
        )

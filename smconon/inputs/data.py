"""The series of a model, once they are checked."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from smconon.inputs import limits, options
from smconon.inputs.dates.labels import span
from smconon.inputs.sample import Sample, check_names
from smconon.inputs.tables.suspects import check_no_dates
from smconon.numerics.linalg import Array


@dataclass(frozen=True)
class Data:
    """A model's `series`, (rows, names), and the sample that holds them and its other inputs."""

    sample: Sample
    series: Array
    names: list[str]

    @classmethod
    def checked(cls, sample: Sample, series: Array, names: list[str]) -> "Data":
        if len(names) < 2:
            cure = "List them left of '~', or as columns of endog."
            if "conditioning" in sample.given:
                cure = "Conditioning series do not count, so use weakly_exogenous for one of them."
            raise ValueError(
                f"The model needs at least two series, and got {options.quoted(names) or 'none'}. "
                f"{cure}"
            )
        check_names(names)
        what = f"A sample of {len(names):,} series on {len(series):,} rows"
        limits.check_memory(series.size, what, "Use less of it.", limits.SERIES_COPIES)
        if not sample.rebuilt:
            check_no_dates(series, names, sample.index)
        return cls(sample, series, names)

    @property
    def n(self) -> int:
        return len(self.names)

    @property
    def index(self) -> pd.Index:
        return self.sample.index

    @cached_property
    def scales(self) -> Array:
        return self.series.std(axis=0)

    def span(self, first: int = 0) -> str:
        return span(self.index, first)

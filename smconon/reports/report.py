"""The base of results that are read as a whole."""

from functools import cached_property
from typing import Any

from smconon.reports.summary import Summary
from smconon.storage.archive import Saveable


class Report(Saveable):
    """Results that show as their summary, in a terminal or a notebook."""

    def summary(self) -> Summary:
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        # What is cached holds functions, and is recomputed on demand.
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()

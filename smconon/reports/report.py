"""The base of results that are read as a whole."""

from smconon.reports.summary import Summary
from smconon.storage.archive import Saveable


class Report(Saveable):
    """Results that show as their summary, in a terminal or a notebook."""

    def summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()

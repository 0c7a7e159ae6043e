"""Constants, trends and seasonals, by the conventions of statsmodels' VECM."""

from dataclasses import dataclass

import numpy as np

from smconon.inputs import options
from smconon.inputs.warnings import SmcononWarning, warn
from smconon.numerics.linalg import Array

CASES = ("n", "ci", "co", "coli", "colo", "li", "lo", "cili", "cilo")
_WORDS = {
    "ci": "constant inside the relations",
    "co": "unrestricted constant",
    "li": "trend inside the relations",
    "lo": "unrestricted trend",
}


@dataclass(frozen=True)
class Deterministic:
    """The deterministic terms of a model.

    In the methods, `rows` is the trend, which is 1 in the sample's first row. `periods` gives each
    row's season, and counts from 0 at the first row that the user passed.
    """

    case: str
    seasons: int
    first_season: int

    @classmethod
    def checked(cls, case: str, seasons: int, first_season: int) -> "Deterministic":
        """Validate the user's keywords. The two halves of `case` may come in either order."""
        if isinstance(case, str) and case[2:] + case[:2] in CASES:
            case = case[2:] + case[:2]
        seasons = options.whole_number("seasons", seasons)
        if not seasons and first_season:
            warn(
                f"first_season={first_season!r} has no effect without seasons. Pass seasons too.",
                SmcononWarning,
            )
        return cls(
            options.one_of("deterministic", case, CASES),
            seasons,
            options.whole_number("first_season", first_season, 0, seasons - 1 if seasons else None),
        )

    def has(self, term: str) -> bool:
        """Whether the case includes `term`, which is "ci", "co", "li" or "lo"."""
        return term in (self.case[:2], self.case[2:])

    @property
    def has_constant(self) -> bool:
        return self.has("ci") or self.has("co")

    @property
    def n_seasonals(self) -> int:
        return max(self.seasons - 1, 0)

    @property
    def size(self) -> int:
        return sum(map(self.has, _WORDS)) + self.n_seasonals

    @property
    def outside_names(self) -> list[str]:
        names = ["const"] if self.has("co") else []
        names += [f"season{season + 1}" for season in range(self.n_seasonals)]
        if self.has("lo"):
            names.append("trend")
        return names

    @property
    def inside_names(self) -> list[str]:
        names = ["const"] if self.has("ci") else []
        if self.has("li"):
            names.append("trend")
        return names

    def outside(self, rows: Array, periods: Array) -> Array:
        """The terms outside the relations. Seasonals are centred, with the last left out."""
        columns = [np.empty((len(rows), 0))]
        if self.has("co"):
            columns.append(np.ones((len(rows), 1)))
        if self.n_seasonals:
            season = (periods[:, None] + self.first_season) % self.seasons
            columns.append((season == np.arange(self.n_seasonals)) - 1 / self.seasons)
        if self.has("lo"):
            columns.append(rows[:, None])
        return np.hstack(columns)

    def inside(self, rows: Array) -> Array:
        """The terms inside the relations, as they stand beside the levels of these rows."""
        columns = [np.empty((len(rows), 0))]
        if self.has("ci"):
            columns.append(np.ones((len(rows), 1)))
        if self.has("li"):
            columns.append(rows[:, None])
        return np.hstack(columns)

    def __str__(self) -> str:
        words = [text for term, text in _WORDS.items() if self.has(term)] or ["none"]
        seasons = f"; {self.seasons} seasons" if self.n_seasonals else ""
        return f"{', '.join(words)} ({self.case}){seasons}"

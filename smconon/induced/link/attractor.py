"""The monotone link between the first series and the others."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from smconon.induced.link.bands import Isotonic
from smconon.induced.specification import InducedOrderSpecification
from smconon.induced.statistics import centred_ranks
from smconon.inference.settings import InferenceOptions, Settings, for_bootstrap_bands
from smconon.inputs.formula.transform import is_row
from smconon.inputs.options import quoted
from smconon.inputs.tables.columns import name_of, read_columns
from smconon.inputs.tables.frames import as_frame, from_foreign
from smconon.inputs.warnings import DataWarning, warn
from smconon.numerics.linalg import Array
from smconon.storage.archive import Saveable
from smconon.storage.records import storable


@storable("attractor")
@dataclass(frozen=True, repr=False, eq=False)
class Attractor(Saveable):
    """The isotonic regression of the first series on the second, or on the others' index.

    Call it on new values. It is linear between the levels that it fitted. Beyond the sample's
    range it is flat, and warns of that.
    It takes the model's own series, after any transform; ``predict`` applies a formula.

    Examples
    --------
    >>> import smconon
    >>> data = smconon.simulate.induced_order(2000, link=lambda x: 2 * x)
    >>> attractor = smconon.InducedOrderCoint(data).fit(1).attractor
    >>> centre = data["x"].median()
    >>> bool(abs(attractor(centre) - 2 * centre) < 1)
    True
    """

    _data: pd.DataFrame
    _weights: Array
    _settings: Settings

    def index_of(self, values: Array) -> Array:
        """What y rises with: the one x, signed, or the weighted ranks of several."""
        if len(self._weights) == 1:
            return values[:, 0] * self._weights[0]
        fitted = np.sort(self._data.to_numpy()[:, 1:], axis=0).T
        ranks = [
            np.interp(new, old, centred_ranks(old))
            for new, old in zip(values.T, fitted, strict=True)
        ]
        return self._weights @ np.array(ranks) / len(self._data)

    @cached_property
    def _isotonic(self) -> Isotonic:
        return Isotonic(self.index_of(self._data.to_numpy()[:, 1:]))

    @cached_property
    def _knots(self) -> tuple[Array, Array]:
        return self._isotonic.points, self._isotonic.fit(self._data.to_numpy()[:, 0])

    def _read(self, x: Any) -> tuple[Array, pd.Index | None, bool]:
        """These values, (points, other series), their labels, and whether they were one point."""
        names = list(self._data.columns[1:])
        if isinstance(x, dict) and all(np.ndim(value) == 0 for value in x.values()):
            x = pd.Series(x)
        if isinstance(x, dict) or from_foreign(x) is not None:
            table = as_frame(x, keep_dates=True)
            # A table of other names, from outside pandas, is read by position.
            x = table if isinstance(x, dict) or set(names) <= set(table) else as_frame(x).to_numpy()
        one_point = np.ndim(x) == (0 if len(names) == 1 else 1) or is_row(x, names)
        if one_point:
            x = x.to_frame().T if isinstance(x, pd.Series) else np.reshape(x, (1, -1))
        elif isinstance(x, pd.Series) and len(names) == 1:
            _check_name(x.name, names[0])
        labels = [name_of(label) for label in x.columns] if isinstance(x, pd.DataFrame) else []
        named = set(names) <= set(labels)
        given = read_columns(x.iloc[:, [labels.index(n) for n in names]] if named else x, "x", "x")
        values = given.values
        if values.shape[1] != len(names) or (labels and not named and x.columns.dtype.kind != "i"):
            raise ValueError(f"x must have a column for each of {quoted(names)}.")
        return values, given.index, one_point

    def _warn_beyond_sample(self, values: Array) -> None:
        for (name, seen), new in zip(self._data.iloc[:, 1:].items(), values.T, strict=True):
            beyond = np.count_nonzero((new < seen.min()) | (new > seen.max()))
            if beyond:
                warn(
                    f"{beyond} of {len(new)} values of {name!r} lie outside the range that was "
                    f"observed, {seen.min():.6g} to {seen.max():.6g}. The link is unknown there, "
                    "and is held at its value at the nearest end.",
                    DataWarning,
                )

    def __call__(self, x: Any) -> Any:
        """The link at new values: a number, an array, or a Series or frame with their dates."""
        values, labels, one_point = self._read(x)
        self._warn_beyond_sample(values)
        link = np.interp(self.index_of(values), *self._knots)
        if one_point:
            return float(link[0])
        return link if labels is None else pd.Series(link, labels, name=self._data.columns[0])

    def conf_int(
        self, x: Any = None, alpha: float | None = None, **options: Unpack[InferenceOptions]
    ) -> pd.DataFrame:
        """Pointwise bootstrap bands for the link, which allow for persistent errors.

        They are NaN beyond the sample's range. With several other series they take the weights
        of the index as known.

        Parameters
        ----------
        x : number, array_like, Series or DataFrame, optional
            As in a call; by default the sample's own values.
        alpha : float, optional
            One less the bands' level: 0.05, unless this or ``signif`` is given.
        **options
            ``reps``, ``rng``, ``n_jobs`` and ``progress``, as in ``fit``.

        Returns
        -------
        DataFrame
            With columns ``lower`` and ``upper``.
        """
        settings = self._settings.updated(
            for_bootstrap_bands(options, alpha), InducedOrderSpecification.INFERENCE
        )
        level = 1 - settings.signif
        values, labels, _ = self._read(self._data.iloc[:, 1:] if x is None else x)
        at = self.index_of(values)
        y, isotonic = self._data.to_numpy()[:, 0], self._isotonic
        grid = np.quantile(isotonic.points, np.linspace(0, 1, 201), method="nearest")
        errors = settings.run(isotonic.errors(y, grid, settings.seed))
        margin = np.interp(at, grid, np.quantile(np.abs(errors), level, axis=0), np.nan, np.nan)
        link = np.interp(at, *self._knots)
        return pd.DataFrame({"lower": link - margin, "upper": link + margin}, labels)

    @property
    def fittedvalues(self) -> pd.Series:
        """The link at each date of the sample."""
        return self(self._data.iloc[:, 1:])

    @property
    def resid(self) -> pd.Series:
        """The first series less `fittedvalues`."""
        return self._data.iloc[:, 0] - self.fittedvalues

    def __repr__(self) -> str:
        y, *others = self._data.columns
        levels = len(np.unique(self._knots[1]))
        return (
            f"<Attractor: {y} as a monotone function of {', '.join(others)}, with {levels} levels>"
        )


def _check_name(given: Any, expected: str) -> None:
    """Refuse a Series that is named after something else."""
    # An array's columns were named by us, and np.log(x) keeps the name x.
    is_made_up = re.fullmatch(r"[xy]\d+", expected)
    if given is None or isinstance(given, int) or is_made_up:
        return
    if not re.search(rf"(?<!\w){re.escape(name_of(given))}(?!\w)", expected):
        raise ValueError(
            f"This Series is named {given!r}, but the link is with {expected!r}. Pass that series, "
            f"or if this one stands for it, rename it with .rename({expected!r})."
        )

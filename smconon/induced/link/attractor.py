"""The monotone link between the first series and the others."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from smconon.induced.link.bands import IsotonicRegression
from smconon.induced.specification import InducedOrderSpecification
from smconon.induced.statistics import ranks_among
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

    Call it on new values of the other series. It takes the model's own series, after any
    transform, whereas the results' ``predict`` applies the model's formula first.

    Attributes
    ----------
    fittedvalues : Series
        The link at each date of the sample.
    resid : Series
        The first series less `fittedvalues`.

    See Also
    --------
    InducedOrderResults.predict : The link at new data, through the model's formula.
    InducedOrderResults.test_linearity : Test whether the link is a straight line.

    Notes
    -----
    The link is the non-decreasing function of `index_of` with the least sum of squared residuals.
    It is interpolated linearly between the sample's values. Beyond the sample's range it is flat,
    and a call gives a `DataWarning`.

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
        """Return the index with which the first series rises.

        Parameters
        ----------
        values : ndarray
            Values of the other series, with a row for each point and a column for each series.

        Returns
        -------
        ndarray
            The index at each point. For one other series it is that series, negated if the link
            falls. For several it is the weighted sum of their centred ranks in the sample, divided
            by the number of observations.
        """
        if len(self._weights) == 1:
            return values[:, 0] * self._weights[0]
        return self._weights @ ranks_among(values, self._data.to_numpy()[:, 1:]) / len(self._data)

    @cached_property
    def _isotonic(self) -> IsotonicRegression:
        return IsotonicRegression(self.index_of(self._data.to_numpy()[:, 1:]))

    @cached_property
    def _knots(self) -> tuple[Array, Array]:
        """The distinct values of the index, and the fitted link at each."""
        return self._isotonic.points, self._isotonic.fit(self._data.to_numpy()[:, 0])

    def _read_points(self, x: Any) -> tuple[Array, pd.Index | None, bool]:
        """Return the values, (points, other series), their labels, and whether x is one point."""
        names = list(self._data.columns[1:])
        x = _as_pandas_or_array(x, names)
        point_ndim = 0 if len(names) == 1 else 1
        one_point = np.ndim(x) == point_ndim or is_row(x, names)
        if one_point:
            x = x.to_frame().T if isinstance(x, pd.Series) else np.reshape(x, (1, -1))
        elif isinstance(x, pd.Series) and len(names) == 1:
            _check_name(x.name, names[0])

        has_other_names = False
        if isinstance(x, pd.DataFrame):
            labels = [name_of(label) for label in x.columns]
            if set(names) <= set(labels):
                x = x.iloc[:, [labels.index(name) for name in names]]
            else:
                # Numbered columns are read by position.
                has_other_names = x.columns.dtype.kind != "i"
        given = read_columns(x, "x", "x")
        if given.values.shape[1] != len(names) or has_other_names:
            raise ValueError(f"x must have a column for each of {quoted(names)}.")
        return given.values, given.index, one_point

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
        """Return the link at new values of the other series.

        Parameters
        ----------
        x : number, array_like, dict, Series or DataFrame
            One point, or a row for each of several, with a value for each of the other series.

        Returns
        -------
        float, ndarray or Series
            A number for one point, a Series if the points have labels, and otherwise an array.
        """
        values, labels, one_point = self._read_points(x)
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
            The values of the other series at which to give the bands; by default the sample's.
        alpha : float, optional
            One less the bands' level: 0.05, unless this or ``signif`` is given.
        **options
            ``reps``, ``rng``, ``n_jobs`` and ``progress``, as in ``fit``.

        Returns
        -------
        DataFrame
            A row for each point, with columns ``lower`` and ``upper``.

        Notes
        -----
        Each bootstrap sample is a smooth estimate of the link, plus errors from an autoregression
        whose shocks get random signs. The band is the fit plus and minus the 1 - `alpha` quantile
        of its absolute error in those samples. It is too narrow at the two ends of the range.
        """
        settings = self._settings.updated(
            for_bootstrap_bands(options, alpha), InducedOrderSpecification.INFERENCE
        )
        level = 1 - settings.signif
        if x is None:
            x = self._data.iloc[:, 1:]
        values, labels, _ = self._read_points(x)
        index = self.index_of(values)
        y = self._data.to_numpy()[:, 0]
        grid = np.quantile(self._isotonic.points, np.linspace(0, 1, 201), method="nearest")
        errors = settings.run(self._isotonic.error_experiment(y, grid, settings.seed))
        grid_margins = np.quantile(np.abs(errors), level, axis=0)
        margin = np.interp(index, grid, grid_margins, left=np.nan, right=np.nan)
        link = np.interp(index, *self._knots)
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


def _as_pandas_or_array(x: Any, names: list[str]) -> Any:
    """Convert a dict or another library's table, and leave anything else as it is."""
    if isinstance(x, dict):
        if all(np.ndim(value) == 0 for value in x.values()):
            return pd.Series(x)
        return as_frame(x, keep_dates=True)
    if from_foreign(x) is None:
        return x
    table = as_frame(x, keep_dates=True)
    if set(names) <= set(table):
        return table
    # A table from outside pandas that has other names is read by position.
    return as_frame(x).to_numpy()


def _check_name(given: Any, expected: str) -> None:
    """Refuse a Series that is named after something else."""
    # The columns of an array get default names such as x1, which the user never chose.
    is_default_name = re.fullmatch(r"[xy]\d+", expected)
    if given is None or isinstance(given, int) or is_default_name:
        return
    # np.log(x) keeps the name x, so that name may stand for a term such as "np.log(x)".
    if not re.search(rf"(?<!\w){re.escape(name_of(given))}(?!\w)", expected):
        raise ValueError(
            f"This Series is named {given!r}, but the link is with {expected!r}. Pass that series, "
            f"or if this one stands for it, rename it with .rename({expected!r})."
        )

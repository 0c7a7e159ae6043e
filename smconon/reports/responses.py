"""What reports on impulse responses share. Their arrays are (step, response, impulse)."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from smconon.inference.settings import Settings
from smconon.inputs import options
from smconon.inputs.warnings import EstimationWarning, warn
from smconon.numerics.linalg import Array
from smconon.reports import phrases
from smconon.reports.latex import headings
from smconon.reports.plotting import add_legend, literal, panels, set_title
from smconon.reports.report import Report
from smconon.reports.summary import Summary, Table, steps_to_show

Band = tuple[Array, Array]
#: One less a band's level, "signif" for the level that ``irf`` was given, or None for no band.
Level = float | Literal["signif"] | None
# A response or a margin has exploded once it is so many times the series' range in the sample.
_RANGES = 2.0


class Curve(NamedTuple):
    values: Array
    band: Band | None
    label: str | None = None

    def mapped(self, function: Callable[[Array], Array]) -> "Curve":
        """The curve with a function applied to its values and to the ends of its band."""
        band = None if self.band is None else (function(self.band[0]), function(self.band[1]))
        return Curve(function(self.values), band, self.label)


def largest_sound_response(series: Array, shocks: Array | float) -> Array:
    """Bounds, (response, impulse), for responses to `shocks` of so many standard deviations."""
    return _RANGES * np.ptp(series, axis=0)[:, None] * shocks


def sound_steps(values: Array, bounds: Array) -> int:
    """How many steps pass before any of the values leaves its bounds."""
    sound = (np.abs(values) <= bounds).all(axis=(1, 2))
    return len(values) if sound.all() else int(sound.argmin())


def blank_from(values: Array, step: int) -> Array:
    blanked = values.copy()
    blanked[step:] = np.nan
    return blanked


class ResponseReport(Report):
    """`_bands` keeps the bands that were asked for, so that a saved file shows them again."""

    _bands: dict[tuple[float, Any, bool], Band]
    _settings: Settings

    @property
    def _names(self) -> list[str]:
        raise NotImplementedError

    def _new_band(self, alpha: float, variant: Any, cumulative: bool) -> Band:
        raise NotImplementedError

    def _bounds(self, variant: Any) -> Array:
        """`largest_sound_response`, for this variant of the responses."""
        raise NotImplementedError

    @property
    def _instability(self) -> str | None:
        """A sentence that says so, if the estimate itself has a root above 1."""
        raise NotImplementedError

    def _alpha(self, level: float | str) -> float:
        return self._settings.signif if level == "signif" else options.probability("alpha", level)

    def _band(
        self, level: float | str, variant: bool | str | None, cumulative: bool = False
    ) -> Band:
        """The band, which is NaN from any step at which it explodes."""
        key = self._alpha(level), variant, cumulative
        if key not in self._bands:
            with np.errstate(over="ignore", invalid="ignore"):
                self._bands[key] = self._new_band(*key)
        lower, upper = self._bands[key]
        bounds = self._bounds(variant)
        if cumulative:
            bounds = bounds * np.arange(1, len(lower) + 1)[:, None, None]
        with np.errstate(over="ignore", invalid="ignore"):
            steps = sound_steps((upper - lower) / 2, bounds)
        if steps < len(lower):
            cause = "The fitted system is unstable in many of the bootstrap's refits."
            warn(
                f"{self._instability or cause} The bands explode from step {steps}, and are NaN "
                "from there. Ask for fewer periods.",
                EstimationWarning,
            )
        return blank_from(lower, steps), blank_from(upper, steps)

    def _shown(self, values: Array, variant: Any) -> tuple[Array, list[str]]:
        """The responses without any steps at which they have exploded, and a caution for that."""
        steps = sound_steps(values, self._bounds(variant))
        if steps == len(values) or self._instability is None:
            return values, []
        caution = (
            f"{self._instability} The responses explode from step {steps}, and are left out from "
            "there. Ask for fewer periods."
        )
        return blank_from(values, steps), [caution]

    def _curve(
        self,
        values: Array,
        variant: Any,
        level: Level,
        label: str | None = None,
        cumulative: bool = False,
    ) -> Curve:
        shown, cautions = self._shown(values, variant)
        for caution in cautions:
            warn(caution, EstimationWarning)
        band = None if level is None else self._band(level, variant, cumulative)
        return Curve(shown.cumsum(axis=0) if cumulative else shown, band, label)

    def _summary(
        self, values: Array, title: str, impulses: list[str], first: int, notes: list[str]
    ) -> Summary:
        """A table for each series, which is cut short if it is very long."""
        count, cut = steps_to_show(len(values), len(impulses) ** 2, "to_frame()")
        steps = range(first, first + count)
        header = [*headings("step"), *impulses]
        tables = [
            Table(title.format(name), header, phrases.rows(steps, values[:count, row]))
            for row, name in enumerate(self._names)
        ]
        return Summary(tables, notes + cut)

    def _tidy(self, curve: Curve, impulses: list[str], first: int) -> pd.DataFrame:
        """A row for each step, response and impulse. The steps count from `first`."""
        labels = first + np.arange(len(curve.values)), self._names, impulses
        index = pd.MultiIndex.from_product(labels, names=["step", "response", "impulse"])
        columns = {"value": curve.values}
        if curve.band is not None:
            columns["lower"], columns["upper"] = curve.band
        return pd.DataFrame({name: x.ravel() for name, x in columns.items()}, index).reset_index()

    def _grid(
        self,
        curves: Sequence[Curve],
        impulses: list[str],
        first: int,
        selection: tuple[str | None, str | None],
        heading: str,
        level: Level,
        fig: Any,
        ax: Any,
    ) -> Any:
        """A panel for each impulse and response, or for those that `selection` names."""
        shocks = _selected("impulse", selection[0], impulses)
        series = _selected("response", selection[1], self._names)
        if level is not None:
            heading += f", with {phrases.percent(1 - self._alpha(level))} bootstrap bands"
        if any(np.isnan(x).any() for curve in curves for x in (curve.values, *(curve.band or ()))):
            heading += ".\nThe system is unstable, and what explodes is left out."
        fig, axes = panels(len(series), len(shocks), fig, ax, height=2.0, title=heading)
        steps = first + np.arange(len(curves[0].values))
        cells = [(response, impulse) for response in series for impulse in shocks]
        for axis, (response, impulse) in zip(axes, cells, strict=True):
            cell = np.s_[:, self._names.index(response), impulses.index(impulse)]
            axis.axhline(0, color="0.6", linewidth=0.8)
            for number, (values, band, label) in enumerate(curves):
                color = f"C{number}"
                legend = literal(label) if label else None
                axis.plot(steps, values[cell], color=color, label=legend)
                if band is not None:
                    axis.fill_between(
                        steps, *(x[cell] for x in band), color=color, alpha=0.2, linewidth=0
                    )
            set_title(axis, f"{impulse} → {response}")
            axis.locator_params(axis="x", integer=True)
        _label_axes(axes, series, first)
        add_legend(axes[0])
        return fig


def _selected(role: str, name: str | None, names: list[str]) -> list[str]:
    return names if name is None else [options.one_of(role, name, names)]


def _label_axes(axes: list[Any], series: list[str], first: int) -> None:
    """Label the grid's bottom row and left column."""
    n_columns = len(axes) // len(series)
    # Responses start on impact, at step 0, and shares of variance one step ahead.
    shows_shares = first == 1
    for axis in axes[-n_columns:]:
        axis.set_xlabel("periods ahead" if shows_shares else "periods after the shock")
    for axis, response in zip(axes[::n_columns], series, strict=True):
        axis.set_ylabel("share of variance" if shows_shares else literal(f"units of {response}"))
    if shows_shares:
        for axis in axes:
            axis.set_ylim(-0.03, 1.03)

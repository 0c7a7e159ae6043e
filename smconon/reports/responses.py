"""What reports on impulse responses share. Their arrays are (step, response, impulse)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from smconon.inputs import options
from smconon.numerics.linalg import Array
from smconon.reports import phrases
from smconon.reports.latex import headings
from smconon.reports.plotting import add_legend, literal, panels, set_title
from smconon.reports.report import Report
from smconon.reports.summary import Table

Band = tuple[Array, Array]


class Curve(NamedTuple):
    values: Array
    band: Band | None
    label: str | None = None


class ResponseReport(Report):
    """`_bands` keeps the bands that were asked for, so that a saved file shows them again."""

    _bands: dict[tuple[float, Any], Band]

    @property
    def _names(self) -> list[str]:
        raise NotImplementedError

    def _new_band(self, alpha: float, variant: Any) -> Band:
        raise NotImplementedError

    def _band(self, alpha: float, variant: bool | str | None) -> Band:
        key = options.probability("alpha", alpha), variant
        if key not in self._bands:
            self._bands[key] = self._new_band(*key)
        return self._bands[key][0].copy(), self._bands[key][1].copy()

    def _tables(self, values: Array, title: str, impulses: list[str], first: int) -> list[Table]:
        steps = range(first, first + len(values))
        return [
            Table(
                title.format(name),
                [*headings("step"), *impulses],
                phrases.rows(steps, values[:, row]),
            )
            for row, name in enumerate(self._names)
        ]

    def _tidy(self, curve: Curve, impulses: list[str], first: int) -> pd.DataFrame:
        labels = first + np.arange(len(curve.values)), self._names, impulses
        index = pd.MultiIndex.from_product(labels, names=["step", "response", "impulse"])
        columns = zip(
            ("value", "lower", "upper"), (curve.values, *(curve.band or ())), strict=False
        )
        return pd.DataFrame({name: x.ravel() for name, x in columns}, index).reset_index()

    def _grid(
        self,
        curves: Sequence[Curve],
        impulses: list[str],
        first: int,
        selection: tuple[str | None, str | None],
        heading: str,
        fig: Any,
        ax: Any,
    ) -> Any:
        choices = zip(("impulse", "response"), selection, (impulses, self._names), strict=True)
        shocks, series = (
            valid if name is None else [options.one_of(role, name, valid)]
            for role, name, valid in choices
        )
        fig, axes = panels(len(series), len(shocks), fig, ax, height=2.0, title=heading)
        steps = first + np.arange(len(curves[0].values))
        cells = [(response, impulse) for response in series for impulse in shocks]
        for axis, (response, impulse) in zip(axes, cells, strict=True):
            cell = np.s_[:, self._names.index(response), impulses.index(impulse)]
            axis.axhline(0, color="0.6", linewidth=0.8)
            for number, (values, band, label) in enumerate(curves):
                color = f"C{number}"
                axis.plot(steps, values[cell], color=color, label=label and literal(label))
                if band is not None:
                    axis.fill_between(
                        steps, *(x[cell] for x in band), color=color, alpha=0.2, linewidth=0
                    )
            set_title(axis, f"{impulse} → {response}")
            axis.locator_params(axis="x", integer=True)
        for axis in axes[-len(shocks) :]:
            axis.set_xlabel("periods after the shock" if first == 0 else "periods ahead")
        for axis, response in zip(axes[:: len(shocks)], series, strict=True):
            axis.set_ylabel(literal(f"units of {response}" if first == 0 else "share of variance"))
        for axis in axes if first else []:
            axis.set_ylim(-0.03, 1.03)
        add_legend(axes[0])
        return fig

"""The figures of the logistic model's transition."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from smconon.conon.logistic.fitted import FittedLogistic
from smconon.reports.plotting import (
    ProfileBound,
    add_legend,
    draw_lines,
    draw_profile,
    literal,
    panels,
    set_title,
    shade_dates,
)


def plot_transition(fit: FittedLogistic, label: str, fig: Any, ax: Any) -> Any:
    """Draw g against z, whose axis gets the `label`, and the regimes over the data."""
    fig, (against_z, over_time) = panels(2, fig=fig, ax=ax)
    grid = np.linspace(fit.z.min(), fit.z.max(), 400)
    against_z.plot(grid, fit.terms.g_at(grid), label="fitted transition")
    against_z.plot(fit.z, fit.g, ".", color="0.3", markersize=4, label="observations")
    against_z.set(xlabel=literal(label), ylabel="g(z)")
    set_title(against_z, "Weight of the high regime, against the transition variable")
    add_legend(against_z)

    data = fit.vecm.data.sample.frame("endog").iloc[fit.vecm.design.presample :]
    shade_dates(over_time, data.index, fit.g > 0.5, f"high regime: {fit.regime_label('high')}")
    draw_lines(over_time, data, "The data, with the high regime shaded", "the series' units")
    return fig


def plot_profiles(
    profile: Callable[[str], pd.Series],
    params: pd.Series,
    variable: str,
    bounds: dict[str, ProfileBound],
    fig: Any,
    ax: Any,
) -> Any:
    """Draw the `profile` of the slope and of the location, each with its interval's bound."""
    fig, axes = panels(len(bounds), fig=fig, ax=ax, main=len(bounds) - 1)
    for axis, (name, bound) in zip(axes, bounds.items(), strict=True):
        draw_profile(axis, profile(name), params[name], bound)
        axis.set_ylabel("likelihood ratio")
        if name == "slope":
            axis.set_xscale("log")
        else:
            axis.set_xlabel(literal(f"location, in units of {variable}"))
    return fig

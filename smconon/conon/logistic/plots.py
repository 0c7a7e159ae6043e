"""The figures of the logistic model's transition."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from smconon.conon.logistic.fitted import FittedLogistic
from smconon.reports.plotting import (
    ProfileBound,
    add_legend,
    draw_lines,
    draw_profile,
    literal,
    panels,
    set_title,
)


def plot_transition(fit: FittedLogistic, weights: pd.Series, label: str, fig: Any, ax: Any) -> Any:
    """Draw the `weights` g(z) against z, whose axis gets the `label`, and against time."""
    fig, (against_z, over_time) = panels(2, fig=fig, ax=ax)
    grid = np.linspace(fit.z.min(), fit.z.max(), 400)
    curve = expit(fit.terms.slope * (grid - fit.terms.location))
    against_z.plot(grid, curve, label="fitted transition")
    against_z.plot(fit.z, weights.to_numpy(), ".", color="0.3", markersize=4, label="observations")
    against_z.set(xlabel=literal(label), ylabel="g(z)")
    set_title(against_z, "Weight of the high regime, against the transition variable")
    add_legend(against_z)
    draw_lines(over_time, weights.to_frame(), "Weight of the high regime over time", "g(z)")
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
    fig, axes = panels(2, fig=fig, ax=ax, main=1)
    for axis, name in zip(axes, params.index, strict=True):
        draw_profile(axis, profile(name), params[name], bounds[name])
        axis.set_ylabel("likelihood ratio")
    slope_axis, location_axis = axes
    slope_axis.set_xscale("log")
    location_axis.set_xlabel(literal(f"location, in units of {variable}"))
    return fig

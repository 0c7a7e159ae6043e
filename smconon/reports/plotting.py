"""What the plots share. matplotlib is imported only when one is drawn."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from smconon.inference.outcomes import Outcome
from smconon.inputs.dates.spacing import clock
from smconon.inputs.dates.spellings import as_times
from smconon.inputs.warnings import SmcononWarning, warn
from smconon.numerics.linalg import Array


def panels(
    rows: int,
    columns: int = 1,
    fig: Any = None,
    ax: Any = None,
    height: float = 2.4,
    main: int = 0,
    title: str = "",
    width: float = 3.2,
) -> tuple[Any, list[Any]]:
    """A figure and its axes, row by row: the caller's `ax`, or new ones in `fig`.

    A single `ax` gets the `main` panel, and the others are drawn on a figure that is never shown.
    """
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib. Run `pip install matplotlib`.") from error
    if ax is not None:
        axes = list(np.ravel(ax))
        # The axes may lie in a subfigure of `fig`.
        if fig is not None and not all(fig in (x.figure, x.figure.figure) for x in axes):
            warn("fig is ignored, since ax lies in another figure. Give one.", SmcononWarning)
        if len(axes) == 1:
            unseen = list(pyplot.Figure().subplots(rows * columns, squeeze=False).ravel())
            unseen[main] = axes[0]
            return axes[0].figure, unseen
        if len(axes) != rows * columns:
            raise ValueError(
                f"This plot has {rows * columns} panels, but ax has {len(axes)}. "
                "Pass as many axes, or one for the main panel."
            )
        return axes[0].figure, axes
    if fig is None:
        size = (max(8, width * columns), 0.6 + height * rows)
        fig = pyplot.figure(figsize=size, layout="constrained")
    if title:
        fig.suptitle(
            literal(title), x=0.01, ha="left", fontsize="medium", fontweight="bold", wrap=True
        )
    return fig, list(fig.subplots(rows, columns, squeeze=False).ravel())


def one_panel(fig: Any, ax: Any) -> tuple[Any, Any]:
    fig, (ax,) = panels(1, fig=fig, ax=ax, height=3.4)
    return fig, ax


def literal(text: Any) -> str:
    """Text that matplotlib will not read as mathematics, nor hide from a legend."""
    from matplotlib import rcParams

    text = str(text)
    if rcParams["text.parse_math"] or rcParams["text.usetex"]:
        text = text.replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def tint(color: str, strength: float) -> Array:
    """An opaque colour, between white at a strength of 0 and `color` at 1."""
    from matplotlib.colors import to_rgb

    return 1 - strength * (1 - np.array(to_rgb(color)))


def set_title(ax: Any, title: Any) -> None:
    ax.set_title(literal(title), loc="left", fontsize="medium")


def time_axis(index: pd.Index) -> Any:
    times = as_times(index)
    if isinstance(times, pd.DatetimeIndex | pd.PeriodIndex):
        return clock(times)
    return times.to_numpy() if times.dtype.kind in "iuf" else np.arange(len(times))


def draw_lines(ax: Any, frame: pd.DataFrame, title: str, units: str = "", **style: Any) -> None:
    """Each column against time, with a legend."""
    time = time_axis(frame.index)
    for name, column in frame.items():
        ax.plot(time, column.to_numpy(), label=literal(name), **{"linewidth": 1.2, **style})
    ax.set_ylabel(literal(units))
    set_title(ax, title)
    add_legend(ax)


def whole_ticks(ax: Any, label: str) -> None:
    """Label a horizontal axis that counts."""
    ax.set_xlabel(label)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)


def shade_dates(ax: Any, index: pd.Index, is_shaded: Array, label: str) -> None:
    """Shade the whole height of the axes, from halfway before each such date to halfway after."""
    time = np.asarray(time_axis(index))
    edges = np.r_[time[:1], time[:-1] + np.diff(time) / 2, time[-1:]]
    changes = np.flatnonzero(np.diff(np.r_[False, is_shaded, False]))
    for number, (start, stop) in enumerate(changes.reshape(-1, 2)):
        legend = None if number else literal(label)
        ax.axvspan(edges[start], edges[stop], color="0.85", linewidth=0, label=legend)


def add_legend(ax: Any) -> None:
    count = len(ax.get_legend_handles_labels()[1])
    if count:
        ax.legend(fontsize="small", ncols=1 + count // 5, framealpha=0.7)


def plot_frames(frames: dict[str, pd.DataFrame], fig: Any, ax: Any) -> Any:
    """A panel for each frame that has columns, titled by its key. The second is the main one."""
    frames = {title: frame for title, frame in frames.items() if frame.shape[1]}
    fig, axes = panels(len(frames), fig=fig, ax=ax, main=1)
    for axis, (title, frame) in zip(axes, frames.items(), strict=True):
        draw_lines(axis, frame, title, "the series' units")
    return fig


class ProfileBound(NamedTuple):
    """The statistic below which a parameter's value is in its interval of this `level`."""

    height: float
    level: float
    is_bootstrapped: bool


def draw_profile(ax: Any, profile: pd.Series, estimate: float, bound: ProfileBound | None) -> None:
    """A statistic against a parameter, with any `bound`."""
    name = profile.index.name
    ax.plot(profile.index, profile.to_numpy())
    ax.axvline(estimate, color="C3", label=f"estimate {estimate:.4g}")
    if bound is not None:
        kind = "bootstrap" if bound.is_bootstrapped else "asymptotic"
        label = f"{kind} {100 * bound.level:g}% interval lies below"
        ax.axhline(bound.height, color="0.2", linestyle="--", label=label)
    ax.set(xlabel=literal(name), ylabel="test statistic")
    set_title(ax, f"Profile of {name}")
    add_legend(ax)


def draw_null(ax: Any, outcome: Outcome, title: str) -> None:
    """A histogram of the simulated statistics, with the data's own marked."""
    assert outcome.draws is not None
    draws = outcome.draws[~np.isnan(outcome.draws)]
    ax.hist(draws, bins=40, density=True, color="0.75", label="simulated null")
    if np.isfinite(outcome.critical_value):
        ax.axvline(outcome.critical_value, color="0.2", linestyle="--", label="critical value")
    ax.axvline(outcome.statistic, color="C3", label=f"statistic (p = {outcome.pvalue:.3f})")
    set_title(ax, title)
    ax.set(xlabel="statistic", ylabel="density")
    add_legend(ax)


def plot_nulls(outcomes: dict[str, Outcome], fig: Any, ax: Any) -> Any:
    simulated = {title: item for title, item in outcomes.items() if item.draws is not None}
    if not simulated:
        raise ValueError(
            "This test simulated nothing, so there is no null to plot. Only a null that was "
            "bootstrapped has one: residual tests, asymptotic tests and rows that hold by "
            "construction do not."
        )
    fig, axes = panels(len(simulated), fig=fig, ax=ax)
    for axis, (title, outcome) in zip(axes, simulated.items(), strict=True):
        draw_null(axis, outcome, title)
    return fig

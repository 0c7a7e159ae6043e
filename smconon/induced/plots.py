"""The figures of one link, and of a screen."""

from typing import Any

import numpy as np
import pandas as pd

from smconon.induced.link.attractor import Attractor
from smconon.inputs.options import probability, whole_number
from smconon.numerics.linalg import Array
from smconon.reports import phrases
from smconon.reports.plotting import add_legend, literal, panels, set_title


def draw_ranks(
    ax: Any, shares: pd.DataFrame, critical_value: float, statistic: str, signif: float
) -> None:
    """One series' ranks against the other's, with the band in which the test finds a link."""
    line = np.array([0.0, 1.0])
    title = "Ranks against each other"
    if np.isfinite(critical_value):
        width = critical_value if statistic == "ks" else np.sqrt(critical_value)
        label = f"{phrases.percent(signif)} band"
        ax.fill_between(line, line - width, line + width, color="0.88", label=label)
        inside = "every date" if statistic == "ks" else "the root mean squared gap"
        title += f": linked if {inside} lies inside the band"
    ax.plot(line, line, color="0.4", linewidth=0.8)
    ax.plot(shares["sorted"].to_numpy(), shares["induced"].to_numpy(), ".", markersize=3)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    set_title(ax, title)
    add_legend(ax)


def draw_link(ax: Any, attractor: Attractor, series: Array, bands: pd.DataFrame | None) -> None:
    """Draw the first series against the second or the index, with the attractor and any bands."""
    x = series[:, 1] if series.shape[1] == 2 else attractor.index_of(series[:, 1:])
    order = np.argsort(x)
    ax.plot(x, series[:, 0], ".", color="0.6", markersize=3, label="data")
    ax.plot(x[order], attractor.fittedvalues.to_numpy()[order], color="C3", label="attractor")
    if bands is not None:
        style = {"color": "C3", "alpha": 0.2, "linewidth": 0, "label": "95% band"}
        lower, upper = bands.to_numpy()[order].T
        ax.fill_between(x[order], lower, upper, **style)
    set_title(ax, "The monotone curve that fits best")
    add_legend(ax)


def plot_screen(
    table: pd.DataFrame, alpha: float = 0.05, *, top: int = 20, fig: Any = None, ax: Any = None
) -> Any:
    """Plot the adjusted p-values of the strongest pairs of a screen.

    Parameters
    ----------
    table : DataFrame
        The table that `screen_pairs` returns.
    alpha : float
        The false-discovery rate at which a pair counts as linked.
    top : int
        The most pairs to show.
    fig : matplotlib.figure.Figure, optional
        The figure to draw in; by default a new one.
    ax : Axes, optional
        The axes to draw on, in place of new ones.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, in which a hollow marker is a linked pair whose p-value needs a caution.

    See Also
    --------
    screen_pairs : Test every pair of a panel.

    Examples
    --------
    >>> import smconon
    >>> figure = smconon.plot_screen(smconon.screen_pairs(smconon.simulate.random_walks(200, 5)))
    """
    alpha = probability("alpha", alpha)
    top = whole_number("top", top, 1)
    needed = {"y", "x", "pvalue", "pvalue_adjusted", "reason"}
    if not isinstance(table, pd.DataFrame) or not needed <= set(table):
        raise ValueError("plot_screen needs the whole table that screen_pairs returns.")
    tested = table.dropna(subset="pvalue_adjusted").sort_values("pvalue", kind="stable")
    if tested.empty:
        raise ValueError(
            "No pair was tested, so there is nothing to plot. See the column 'reason'."
        )
    shown = tested[:top]
    fig, (ax,) = panels(1, fig=fig, ax=ax, height=1 + 0.22 * len(shown))
    pvalues = shown["pvalue_adjusted"].to_numpy()
    rows = np.arange(len(shown))
    has_caution = shown["reason"].fillna("").to_numpy() != ""
    linked = pvalues <= alpha
    for chosen, style in [
        (linked & ~has_caution, {"color": "C0", "label": "linked"}),
        (linked & has_caution, {"color": "C0", "mfc": "white", "label": "linked, with a caution"}),
        (~linked, {"color": "0.55", "label": "null not rejected"}),
    ]:
        if chosen.any():
            ax.plot(pvalues[chosen], rows[chosen], "o", **style)
    ax.axvline(alpha, color="0.2", linestyle="--", linewidth=1)
    pairs = zip(shown["y"], shown["x"], strict=True)
    ax.set_yticks(rows, [literal(f"{y} and {x}") for y, x in pairs])
    ax.set(xscale="log", xlabel="adjusted p-value", ylim=(len(shown) - 0.5, -0.5))
    ax.grid(axis="y", color="0.92")
    count = (tested["pvalue_adjusted"] <= alpha).sum()
    rate = phrases.percent(alpha)
    set_title(
        ax, f"{count:,} of {len(tested):,} pairs are linked, at a false-discovery rate of {rate}"
    )
    add_legend(ax)
    return fig

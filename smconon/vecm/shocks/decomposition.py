"""The multivariate Beveridge-Nelson decomposition (Christensen, Hurn and Pagan 2009, section 3)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from smconon.hypotheses.normalize import Span
from smconon.inputs.warnings import EstimationWarning, warn
from smconon.numerics.linalg import Array, normalized, span_of
from smconon.numerics.recursion import state_transition
from smconon.reports import phrases
from smconon.reports.latex import headings
from smconon.reports.plotting import draw_lines, panels, plot_frames, set_title, time_axis
from smconon.reports.report import Report
from smconon.reports.summary import Summary, Table
from smconon.storage.records import storable
from smconon.vecm.fits.linear import AnyLinearVecm
from smconon.vecm.shocks.expectations import Expectations


@storable("decomposition")
@dataclass(frozen=True, repr=False, eq=False)
class Decomposition(Report):
    """Trend and cycle, from ``decompose()``, on the dates of the residuals.

    Attributes
    ----------
    permanent : DataFrame
        The long-run forecast less its deterministic growth. It includes any seasonals.
    transitory : DataFrame
        The data less `permanent`.
    cycles, loadings : DataFrame
        The common cycles and each series' weights on them: ``transitory`` is
        ``cycles @ loadings.T``. Each cycle is the transitory part of one series. The weak form, a
        delay and conditioning series can each add cycles to the fit's `n_common`.

    Examples
    --------
    >>> import smconon
    >>> results = smconon.CommonCycleVECM(smconon.simulate.common_cycle(300)).fit(2)
    >>> parts = results.decompose()
    >>> bool((parts.transitory @ results.vectors).abs().max().max() < 1e-10)
    True
    """

    permanent: pd.DataFrame
    transitory: pd.DataFrame
    cycles: pd.DataFrame
    loadings: pd.DataFrame
    _cautions: list[str] = field(default_factory=list)
    _assumption: str = ""

    def summary(self) -> Summary:
        """The size of each series' transitory part, and its loadings on the cycles.

        Returns
        -------
        Summary
            One table, with any cautions and what was expected of the outside series.
        """
        table = pd.concat([self.transitory.std().rename("std dev"), self.loadings], axis=1)
        title = "Beveridge-Nelson decomposition: transitory parts and their loadings"
        tables = [Table(title, headings("", *table), phrases.rows(table.index, table))]
        notes = [*map(phrases.caution, self._cautions), *self._assumption.splitlines()]
        return Summary(tables, notes)

    def plot(self, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot each series against its trend, and its cycle beside it.

        Parameters
        ----------
        fig : matplotlib.figure.Figure, optional
            A figure to draw in. By default a new one is made.
        ax : Axes or array of Axes, optional
            Axes to draw in, two for each series. Given fewer, it draws all the trends in the first,
            the transitory parts in the second or only one, and any common cycles in the third.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn in.
        """
        count = self.cycles.shape[1]
        n = self.transitory.shape[1]
        if ax is not None and np.size(ax) < 2 * n:
            frames = {
                "Permanent parts, less their first values": self.permanent - self.permanent.iloc[0],
                "Transitory parts": self.transitory,
            }
            if count < n and np.size(ax) != 2:
                frames["Common cycles"] = self.cycles
            return plot_frames(frames, fig, ax)
        shared = phrases.counted(count, "common cycle" if count < n else "cycle")
        title = f"Trend and cycle by the Beveridge-Nelson decomposition: {n} series, {shared}"
        title = "\n".join([title, *self._assumption.splitlines()])
        fig, axes = panels(n, 2, fig, ax, height=2.1, title=title, width=4.8)
        rows = zip(self.transitory.items(), axes[::2], axes[1::2], strict=True)
        for (name, cycle), left, right in rows:
            both = pd.DataFrame(
                {"data": self.permanent[name] + cycle, "trend": self.permanent[name]}
            )
            draw_lines(left, both, f"{name} and its trend", name)
            right.axhline(0, color="0.6", linewidth=0.8)
            right.plot(time_axis(cycle.index), cycle.to_numpy(), color="C3", linewidth=1.2)
            right.set_ylabel("data less trend")
            set_title(right, f"Cycle of {name}")
        return fig


def decompose(fit: AnyLinearVecm, expectations: Expectations) -> Decomposition:
    """Split the data into trend and cycle, by the paper's equation (13).

    The state W(t) of `_states` is stationary about a deterministic path. `transition` carries it
    forward, `slopes` = [Γ, α] maps it to the next change, and `entry` says how a change enters it.
    The work is done on series of unit spread.
    """
    data = fit.vecm.data
    design = fit.vecm.design
    fit.check_stable()
    scales = fit.as_estimated.vecm.data.scales
    slopes, beta = fit.standardised
    transition, entry = state_transition(slopes, beta, design.k_ar_diff)
    states = _states(data.series / scales, beta, design.k_ar_diff)
    deviations = states - _steady_states(fit, transition, entry / scales, expectations)
    # (13), with its sign corrected: minus the sum of all expected future changes.
    one_off, effects = _pending_changes(fit, expectations)
    pending = one_off @ effects / scales
    ahead = np.linalg.solve(np.eye(len(transition)) - transition, deviations.T + entry @ pending.T)
    transitory = pd.DataFrame(-((slopes @ ahead).T + pending) * scales, fit.vecm.dates, data.names)

    if fit.source is None:
        cautions = expectations.cautions + _cautions(fit, transitory)
        for caution in cautions:
            warn(caution, EstimationWarning)
    else:
        # A few new rows cannot show whether the transitory part is a cycle.
        cautions = decompose(fit.as_estimated, expectations)._cautions  # noqa: SLF001
    loadings, rows = _cycle_loadings(fit.as_estimated, slopes, effects / scales)
    names = [f"cycle{i + 1}" for i in range(len(rows))]
    return Decomposition(
        data.series[design.presample :] - transitory,
        transitory,
        transitory.iloc[:, rows].set_axis(names, axis=1),
        pd.DataFrame(loadings, data.names, names),
        cautions,
        expectations.in_words(),
    )


def _cautions(fit: AnyLinearVecm, transitory: pd.DataFrame) -> list[str]:
    """A caution if the transitory part cannot be read as a cycle, with the reason."""
    spec = fit.spec
    n = fit.vecm.data.n
    nobs = fit.vecm.design.nobs
    root = fit.largest_root
    shown = f"{root:.3f}" if root < 0.9995 else f"{root:.6f}"
    offsets = transitory.mean().abs() - transitory.std()
    name = offsets.idxmax()
    off_centre = f"The transitory part of {name} averages {transitory[name].mean():.3g}"
    if fit.is_nearly_unstable:
        cure = fit.cure_for_root(
            "Some relation is hardly stationary: try a lower coint_rank, another beta, or a trend "
            "inside the relations."
        )
        return [
            f"The decomposition means little: besides its unit roots the system has a root of "
            f"{shown}, which {nobs} rows cannot tell from 1. {off_centre}. {cure}"
        ]
    if spec.coint_rank == n and spec.trace_rank not in (None, n):
        return [
            "The decomposition means little: at full rank it allows no stochastic trend, but the "
            f"trace test finds a rank of {spec.trace_rank}, and the largest root is {shown}. "
            "The transitory part then holds the trends. Try a lower coint_rank."
        ]
    if offsets[name] > 0:
        return [
            f"{off_centre}, more than its standard deviation, so it is no cycle about the trend "
            f"(largest root {shown}). Check the deterministic terms, and what is expected of exog."
        ]
    return []


def _states(levels: Array, beta: Array, k: int) -> Array:
    """W(t) = [Δy(t), ..., Δy(t-k+1), β'y(t)], on the rows of the residuals."""
    changes = np.diff(levels, axis=0)
    lags = [changes[k - lag : len(changes) - lag] for lag in range(k)]
    return np.hstack([*lags, levels[k + 1 :] @ beta])


def _pending_changes(fit: AnyLinearVecm, expectations: Expectations) -> tuple[Array, Array]:
    """What is known at each date to move later changes once, (nobs, any), and by how much.

    These are the conditioning series' changes, through their lags, and any `exog_coint` that is
    expected to vanish, which enters with a lag.
    """
    vecm = fit.vecm
    design = fit.vecm.design
    count = fit.vecm.n_conditioning
    first = design.lags.start - count * design.presample
    coefs = fit.coefs[first : design.lags.start].reshape(design.presample, count, design.n_series)
    # A change that is now j periods old has yet to act through the lags beyond j.
    later = (coefs.sum(axis=0) - coefs.cumsum(axis=0))[:-1].reshape(-1, design.n_series)
    vanishing = [vecm.inside_names.index(name) for name in expectations.zero_inside]
    inside_coefs = fit.coefs[design.levels.stop : design.long_run.stop]
    changes = design.outside[:, first : first + len(later)]
    one_off = np.hstack([changes, vecm.inside[design.presample :, vanishing]])
    return one_off, np.vstack([later, inside_coefs[vanishing]])


def _steady_states(
    fit: AnyLinearVecm, transition: Array, entry: Array, expectations: Expectations
) -> Array:
    """The path of W(t) that the deterministic terms alone would have kept up for ever."""
    data = fit.vecm.data
    design = fit.vecm.design
    coefs = fit.coefs
    terms = fit.vecm.deterministic
    identity = np.eye(len(transition))
    outside = coefs[: design.lags.start] @ entry.T
    inside = coefs[design.levels.stop : design.long_run.stop] @ entry.T
    n_outside = len(terms.outside_names)
    first = fit.vecm.n_conditioning
    deterministic_rows = np.arange(first, first + len(terms.inside_names))
    rows = fit.vecm.trend[design.presample :]
    periods = data.sample.periods[design.presample :]

    def forcing(back: int) -> Array:
        """What the deterministic terms added to the state `back` periods before each date."""
        from_outside = terms.outside(rows - back, periods - back) @ outside[:n_outside]
        return from_outside + terms.inside(rows - back - 1) @ inside[deterministic_rows]

    # Over one round of seasons the path moves by a constant, `growth`, so that
    # W(t) = Φ*^S (W(t) - growth) + the accumulated forcing of the last S periods.
    length = max(terms.seasons, 1)
    powers = [np.linalg.matrix_power(transition, j) for j in range(length + 1)]
    growth = np.linalg.solve(identity - transition, forcing(0)[0] - forcing(length)[0])
    accumulated = sum(forcing(j) @ powers[j].T for j in range(length))
    path = np.linalg.solve(identity - powers[-1], (accumulated - powers[-1] @ growth).T)

    held_inside = [fit.vecm.inside_names.index(name) for name in expectations.held_inside]
    held_outside = [fit.vecm.outside_names.index(name) for name in expectations.held_outside]
    held = fit.vecm.inside[design.presample :, held_inside] @ inside[held_inside]
    held += design.outside[:, held_outside] @ outside[held_outside]
    return (path + np.linalg.solve(identity - transition, held.T)).T


def _cycle_loadings(fit: AnyLinearVecm, slopes: Array, pending: Array) -> tuple[Array, list[int]]:
    """A basis of the space where the transitory parts lie, and its identity rows.

    That is the span of Φ', and of any `pending` effects, which the vectors do not remove.
    """
    scales = fit.vecm.data.scales
    most, preferred = fit.cycle_rows()
    of_slopes = np.linalg.svd(slopes)[0][:, : min(most, *slopes.shape)]
    basis = span_of(np.hstack([of_slopes, pending.T])) * scales[:, None]
    count = basis.shape[1]
    if len(preferred) != count:
        preferred = list(range(count))
    rows = Span(basis, 1 / fit.spec.change_scales).rows(preferred, named=False)
    return normalized(basis, rows), rows

"""β and the trace statistics on samples that grow a row at a time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm

from smconon.inference.limits.trace import trace_limit
from smconon.inputs import limits
from smconon.inputs.dates.labels import place, span
from smconon.inputs.options import probability
from smconon.numerics.linalg import Array, divide_upper, t, triangular
from smconon.reports import phrases
from smconon.reports.latex import headings
from smconon.reports.plotting import add_legend, literal, panels, set_title, time_axis
from smconon.reports.report import Report
from smconon.reports.summary import Summary, Table
from smconon.storage.records import storable
from smconon.vecm.fits.fitted import residual_factor
from smconon.vecm.fits.linear import AnyLinearVecm
from smconon.vecm.future.positions import row_at
from smconon.vecm.stability.moments import CumulatedMoments, factor_of
from smconon.vecm.testing.trace_test import TraceTest
from smconon.vecm.unrestricted.johansen import Johansen

_SUMMARY_DATES = 6
_MOST_PANELS = 12
# An error so many times the last one belongs to a dummy that the sample has not yet reached.
_NOT_YET_ESTIMATED = 1e3
_WITHOUT_VECTORS = (
    "These estimates leave out the fit's cofeature vectors, so the last are those of fit(0)."
)
_LIMITS = (
    "Estimates move most in the shortest samples, even where nothing has changed. For a test, use "
    "test_stability."
)


@storable("recursive")
@dataclass(frozen=True, repr=False, eq=False)
class RecursiveResults(Report):
    """Estimates on growing samples, from ``recursive()``. Each row is the last date of a sample.

    Attributes
    ----------
    beta, stderr_beta : DataFrame
        β with the terms inside the relations, and its standard errors. The columns are (relation,
        row), so ``beta["ec1"]`` has the first relation.
    trace : DataFrame
        The trace statistics, with a column for each rank under the null.
    critical_values : Series
        Their asymptotic critical values. They are NaN where no table holds, as with weights, with
        `exog_coint`, or with a step in `exog`.

    Examples
    --------
    >>> import smconon
    >>> results = smconon.VECM(smconon.simulate.common_cycle(200), deterministic="co").fit()
    >>> results.recursive(start=100).beta["ec1"]["y2"].iloc[[0, -1]].round(1).tolist()
    [-0.8, -0.9]
    """

    beta: pd.DataFrame
    stderr_beta: pd.DataFrame
    trace: pd.DataFrame
    critical_values: pd.Series
    _signif: float
    _drops_vectors: bool

    @property
    def _free(self) -> list[tuple[str, str]]:
        return list(self.beta.columns[self.stderr_beta.iloc[-1] > 0])

    def summary(self) -> Summary:
        """The free entries of β, and the trace statistics, at a few dates.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        shown = np.unique(np.linspace(0, len(self.trace) - 1, _SUMMARY_DATES).astype(int))
        header = [*headings("sample to"), *(place(self.trace.index, row) for row in shown)]
        ranks = [f"rank {rank}" for rank in self.trace]
        tables = [Table("Trace statistics", header, phrases.rows(ranks, self.trace.iloc[shown].T))]
        if self._free:
            names = [f"{relation}: {row}" for relation, row in self._free]
            rows = phrases.rows(names, self.beta[self._free].iloc[shown].T)
            tables.insert(0, Table("Cointegrating vectors on growing samples", header, rows))
        return Summary(tables, [_WITHOUT_VECTORS, _LIMITS] if self._drops_vectors else [_LIMITS])

    def plot(self, alpha: float | None = None, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot each free entry of β with its band, and then the trace statistics.

        The bands and critical values are asymptotic, and are too tight in the shortest samples.

        Parameters
        ----------
        alpha : float, optional
            One less the bands' level. By default it is the fit's ``signif``.
        fig : matplotlib.figure.Figure, optional
            An empty figure to draw in.
        ax : Axes or array of Axes, optional
            An axes for each panel, or a single one for the first.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on. It shows at most twelve entries of β.
        """
        alpha = self._signif if alpha is None else probability("alpha", alpha)
        entries = self._free[:_MOST_PANELS]
        title = "Estimates on growing samples, by their last date"
        if self._drops_vectors:
            title += ", without the cofeature vectors"
        if len(entries) < len(self._free):
            title += f": {len(entries)} of the {len(self._free)} entries of beta"
        fig, axes = panels(len(entries) + 1, fig=fig, ax=ax, height=1.9, title=title)
        time = time_axis(self.trace.index)
        for axis, entry in zip(axes, entries, strict=False):
            self._draw_entry(axis, time, entry, alpha)
        for rank, statistics in self.trace.items():
            (line,) = axes[-1].plot(time, statistics.to_numpy(), label=f"rank {rank}")
            if np.isfinite(self.critical_values[rank]):
                axes[-1].axhline(self.critical_values[rank], color=line.get_color(), linestyle="--")
        heading = "Trace statistics"
        if self.critical_values.notna().any():
            heading += f", with asymptotic {phrases.percent(self._signif)} critical values dashed"
        else:
            heading += ". No table covers this model: coint_rank_test() has critical values"
        set_title(axes[-1], heading)
        for axis in axes[:-1]:
            # An entry may have no estimate at first, and the panels must still line up.
            axis.set_xlim(axes[-1].get_xlim())
        add_legend(axes[-1])
        return fig

    def _draw_entry(self, axis: Any, time: Any, entry: tuple[str, str], alpha: float) -> None:
        values = self.beta[entry].to_numpy()
        margin = norm.isf(alpha / 2) * self.stderr_beta[entry].to_numpy()
        axis.plot(time, values)
        axis.fill_between(time, values - margin, values + margin, alpha=0.2, linewidth=0)
        # A few wild early estimates would flatten all the others.
        low = np.nanquantile(values - margin, 0.1)
        high = np.nanquantile(values + margin, 0.9)
        spare = (high - low) / 2
        bottom, top = axis.get_ylim()
        axis.set_ylim(max(bottom, low - spare), min(top, high + spare))
        axis.set_ylabel(literal(entry[0]))
        set_title(axis, f"{entry[1]}, with an asymptotic {phrases.percent(1 - alpha)} band")


def growing_samples(fit: AnyLinearVecm, start: Any, signif: float) -> RecursiveResults:
    """Estimate the VECM of `fit`, without any cofeature vectors, on the rows up to each date."""
    vecm = fit.vecm
    design = vecm.design
    sizes = np.arange(_first_size(fit, start), design.nobs + 1)
    limits.check_memory(len(sizes) * design.width**2, "The growing samples", "Use a later start.")
    moments = CumulatedMoments(divide_upper(vecm.columns(), vecm.factor)[None])
    factors = factor_of(moments.before(sizes[None])[0]) @ vecm.factor

    johansen = Johansen.on_factor(design, factors)
    ranks = pd.RangeIndex(design.n_series, name="coint_rank")
    trace = np.column_stack([sizes * johansen.statistics(1, rank)[:, 0] for rank in ranks])
    critical_values = pd.Series(np.nan, ranks, name="critical_value")
    implied = vecm.implied_terms
    test = TraceTest(vecm)
    if test.tabulated and not (test.has_another_limit or implied.other_inside):
        for rank in ranks:
            limit = trace_limit(implied.case, design.n_series - rank, vecm.n_conditioning)
            critical_values[rank] = limit.critical_value(signif)

    plain = fit.without_vectors
    beta, coefs = plain.refitted_long_run(factors)
    errors = _errors_of_beta(plain, factors, sizes, beta, coefs)
    is_unknown = errors > _NOT_YET_ESTIMATED * errors[-1]
    beta[is_unknown] = np.nan
    errors[is_unknown] = np.nan
    dates = vecm.dates[sizes - 1]
    labels = [fit.relation_names, vecm.long_run_names]
    columns = pd.MultiIndex.from_product(labels, names=["relation", "row"])

    def by_date(matrices: Array) -> pd.DataFrame:
        return pd.DataFrame(t(matrices).reshape(len(dates), len(columns)), dates, columns)

    statistics = pd.DataFrame(trace, dates, ranks)
    drops_vectors = fit.estimate.count > 0
    return RecursiveResults(
        by_date(beta), by_date(errors), statistics, critical_values, signif, drops_vectors
    )


def _first_size(fit: AnyLinearVecm, start: Any) -> int:
    """The number of rows in the shortest sample."""
    vecm = fit.vecm
    nobs = vecm.design.nobs
    least = min(vecm.design.width + 1, nobs)
    if start is None:
        return min(max(nobs // 4, 2 * least), nobs)
    size = row_at(vecm.data.index, start, "start") - vecm.design.presample + 1
    if not least <= size <= nobs:
        raise ValueError(
            f"start={start!r} must leave the first sample {least} rows, and lie within the data. "
            f"Choose a date from {span(vecm.dates, least - 1)}."
        )
    return size


def _errors_of_beta(
    fit: AnyLinearVecm, factors: Array, sizes: Array, beta: Array, coefs: Array
) -> Array:
    """β's standard errors in each sample, by the same rule as ``stderr_beta``."""
    design = fit.vecm.design
    beta_block, alpha_block = fit.blocks
    moves = beta_block.unit_changes()
    if not len(moves):
        return np.zeros(beta.shape)
    alpha = fit.alpha_for(beta, coefs[:, design.long_run])
    # The derivatives of βα', (samples, parameters, levels, n). Those by β come last.
    slopes = moves @ t(alpha)[:, None]
    for shared in beta_block.moves_elsewhere.values():
        slopes[:, : len(shared)] += beta[:, None] @ t(shared)
    if fit.spec.beta_in_information_matrix:
        slopes = np.concatenate([beta[:, None] @ t(alpha_block.unit_changes()), slopes], axis=1)
    spread = residual_factor(factors, coefs, 1) / np.sqrt(sizes)[:, None, None]
    levels = factors[:, None, design.long_run, design.long_run]
    scores = t(divide_upper(levels @ slopes, spread[:, None]).reshape(*slopes.shape[:2], -1))
    information = triangular(scores)[:, -len(moves) :, -len(moves) :]
    loadings = divide_upper(moves.reshape(len(moves), -1).T, information)
    return np.linalg.norm(loadings, axis=-1).reshape(beta.shape)

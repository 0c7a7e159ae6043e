"""Generalised impulse responses of the logistic model (Koop, Pesaran and Potter 1996)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd

from smconon.conon.logistic.fitted import FittedLogistic
from smconon.conon.logistic.search import pattern_search
from smconon.conon.terms.builtin import LogisticTerms
from smconon.inference.noise import Noise
from smconon.inference.notes import Caution
from smconon.inference.settings import Settings
from smconon.inputs import limits
from smconon.inputs.options import flag, is_number, one_of, series_among
from smconon.inputs.warnings import SmcononWarning, warn
from smconon.numerics.linalg import Array, divide_upper, t
from smconon.numerics.recursion import run_paths
from smconon.reports import phrases
from smconon.reports.responses import Band, Curve, Level, ResponseReport, largest_sound_response
from smconon.reports.summary import Summary
from smconon.storage.records import storable
from smconon.vecm.fits.fitted import residual_factor

REGIMES = ("low", "high")
# Pairs of paths in each regime: for the estimate, and for each replication.
_PAIRS = 4000
_FEW_PAIRS = 100


#: Standard deviations for every shock, or the impact of some on their own series.
Shock = float | dict[str, float]


def checked_shock(shock: Any, names: list[str]) -> Shock:
    if isinstance(shock, pd.Series):
        shock = shock.to_dict()
    sizes = list(shock.values()) if isinstance(shock, Mapping) else [shock]
    if not sizes or not all(map(is_number, sizes)):
        raise ValueError(
            "shock must be a number of standard deviations, or a dict of sizes in the series' own "
            f"units such as {{{names[0]!r}: 0.25}}, not {shock!r}."
        )
    if not isinstance(shock, Mapping):
        return float(shock)
    return dict(zip(series_among("shock", list(shock), names), map(float, sizes), strict=True))


def in_deviations(shock: Shock, names: list[str], root: Array) -> Array:
    """Each recursive shock's size in standard deviations. One that a dict leaves out has one."""
    if not isinstance(shock, dict):
        return np.full(len(names), shock)
    impacts = root.diagonal()
    return np.array([shock.get(name, x) for name, x in zip(names, impacts, strict=True)]) / impacts


@dataclass(frozen=True)
class Simulation:
    """Generalised responses, as averages over paths that start from the data's histories.

    The paths come in antithetic pairs, whose shocks have opposite signs. The same draws serve
    with and without each impulse, so that most of the simulation error cancels.
    """

    fit: FittedLogistic
    horizon: int
    shock: Shock
    seed: int
    pairs: int = _PAIRS

    @cached_property
    def _histories(self) -> list[Array]:
        """For each regime, the rows of the design from which its pairs of paths start.

        Every row is used equally often. With more rows than pairs, evenly spaced ones are used.
        """
        chosen = []
        for in_regime in (self.fit.g <= 0.5, self.fit.g > 0.5):
            rows = np.flatnonzero(in_regime)
            count = self.pairs
            if count >= len(rows):
                count -= count % len(rows)
            chosen.append(rows[np.arange(count) * len(rows) // count])
        return chosen

    @cached_property
    def _draws(self) -> Array:
        """The row of residuals that each pair draws at each step, (steps, pairs)."""
        design = self.fit.vecm.design
        n_pairs = sum(map(len, self._histories))
        floats = 2 * n_pairs * design.n_series * (self.horizon + design.presample + 1)
        limits.check_memory(floats, f"A response over {self.horizon:,} periods", "Ask for fewer.")
        noise = Noise(self.seed, 0, n_pairs)
        return noise.positions(len(self.fit.shocks.donors), self.horizon + 1).T

    @cached_property
    def _whitened_resid(self) -> Array:
        """The residuals to draw from, as recursive shocks of unit variance."""
        shocks = self.fit.shocks
        return divide_upper(shocks.donors, np.linalg.cholesky(shocks.resampled_cov).T)

    def responses(
        self,
        coefs: Array,
        root: Array,
        terms: LogisticTerms,
        watch: Callable[[Array], None] | None = None,
    ) -> Array:
        """The responses, (regime, step, response, impulse), of a model with these parameters.

        The residual covariance is root·root'. `watch` is called with each set of paths.
        """
        vecm = self.fit.vecm
        design = vecm.design
        drawn = self._whitened_resid[self._draws]
        # From here on the shocks and the levels are (steps, series, paths).
        whitened = t(np.concatenate([drawn, -drawn], axis=1))
        starts = np.tile(np.concatenate(self._histories), 2)
        first_rows = t(vecm.data.series[starts + np.arange(design.presample)[:, None]])
        # Past the sample's end, outside series keep their last values.
        rows = np.minimum(starts + np.arange(self.horizon + 1)[:, None], design.nobs - 1)
        impulses = root @ whitened + t(design.forcing(coefs)[rows])
        theta = coefs[design.terms]

        def feedback(step: int, history: Array) -> Array:
            return terms.effect(history, rows[step], theta)

        def mean_paths(impact: Array) -> Array:
            """Each regime's mean path, with `impact` added to the first step."""
            state = np.concatenate([first_rows, impulses])
            state[design.presample] += impact
            paths = run_paths(design.var_coefs(coefs), state, feedback, design.with_changes)
            paths = paths[:, design.presample :]
            if watch is not None:
                watch(paths)
            first_of_pair, second_of_pair = np.split(paths, 2)
            pair_means = (first_of_pair + second_of_pair) / 2
            low, high = np.split(pair_means, [len(self._histories[0])])
            return np.array([low.mean(axis=0), high.mean(axis=0)])

        # An impulse replaces the first draw of one recursive shock, and leaves the others random.
        sizes = in_deviations(self.shock, vecm.data.names, root)
        shocked = [
            mean_paths(np.outer(column, size - first_draws))
            for column, size, first_draws in zip(root.T, sizes, whitened[0], strict=True)
        ]
        baseline = mean_paths(np.zeros(1))
        return np.stack(shocked, axis=-1) - baseline[..., None]

    def estimate(self) -> Array:
        """The responses of the fitted model, with one warning if any paths explode."""
        fit = self.fit
        sizes = in_deviations(self.shock, fit.vecm.data.names, fit.shock_factor)
        cautions: list[str] = []

        def watch(paths: Array) -> None:
            if not cautions:
                cautions.extend(fit.warn_of_runaways(paths, np.abs(sizes).max()))

        return self.responses(fit.coefs, fit.shock_factor.T, fit.terms, watch)

    def errors(self, settings: Settings) -> Array:
        """The responses' errors, (replications, ...), in refits on resampled residuals."""
        fit = self.fit
        smaller = replace(self, pairs=_FEW_PAIRS)
        root = np.linalg.cholesky(fit.shocks.resampled_cov)
        truth = smaller.responses(fit.coefs, root, fit.terms)
        experiment = fit.process().experiment(smaller.replicates, truth.size, fit.shocks.resampled)
        draws = settings.run(replace(experiment, floats=fit.search_floats, together=64))
        return draws.reshape(-1, *truth.shape) - truth

    def replicates(self, levels: Array) -> Array:
        """The responses of the model as refitted to each of the samples (samples, rows, n)."""
        fit = self.fit
        restriction, _ = fit.estimate.centred()
        likelihood = fit.fast_likelihood(levels)
        points, _ = fit.refit(likelihood)
        if restriction is not None:
            points, _ = pattern_search(
                likelihood, points, rounds=2, restriction=fit.restriction_statistic
            )
        slopes, locations = likelihood.in_user_units(points[:, 0])
        factors = likelihood.factors(points)[:, 0]
        coefs = fit.spec.system.fit(factors, fit.estimate.count, restriction, fast=True).coefs
        design = fit.vecm.design
        if design.weighted:
            factors = fit.fast_likelihood(levels, design.unweighted).factors(points)[:, 0]
        roots = t(residual_factor(factors, coefs, design.nobs))

        responses = []
        for sample in range(len(levels)):
            terms = replace(fit.terms, slope=slopes[sample], location=locations[sample])
            responses.append(self.responses(coefs[sample], roots[sample], terms))
        return np.array(responses)


class _HasLogisticFit(Protocol):
    """It stands for `TransitionResults`, whose module imports this one."""

    @property
    def _fit(self) -> FittedLogistic: ...


@storable("generalized_responses")
@dataclass(frozen=True, repr=False, eq=False)
class GeneralizedResponses(ResponseReport):
    """Responses of the logistic model, from ``TransitionResults.irf()``.

    Each is the expected path after a shock less that without it, averaged over the sample's
    histories. Arrays are indexed by step, response and impulse, and the shocks are recursive in the
    order of the series.

    Attributes
    ----------
    shock : float or dict
        The size and sign of each shock in standard deviations, or of some in their series' own
        units. In the arrays, a shock that the dict leaves out is of one standard deviation.
    regime : {"low", "high"} or None
        The histories that are averaged: those with g(z) below or above a half, or all.
    orth_irfs : ndarray
        The responses, of shape (periods + 1, neqs, neqs), in the units of the series.
    cum_effects : ndarray
        Their sums over the steps so far.

    See Also
    --------
    TransitionResults.irf : The method that computes these responses.

    References
    ----------
    Koop, G., Pesaran, M. H. and Potter, S. M. (1996). Impulse response analysis in nonlinear
    multivariate models. *Journal of Econometrics* 74, 119-147.

    Examples
    --------
    >>> import smconon
    >>> model = smconon.CoNonLinearVECM(smconon.simulate.conon(500), transition="y3")
    >>> model.fit(2).fit_transition().irf(8, shock=-2, regime="high").orth_irfs.shape
    (9, 3, 3)
    """

    shock: Shock
    regime: str | None
    _results: _HasLogisticFit
    _by_regime: Array
    _settings: Settings
    _bands: dict[tuple[float, Any, bool], Band] = field(default_factory=dict)

    @property
    def _fit(self) -> FittedLogistic:
        return self._results._fit  # noqa: SLF001

    @property
    def _names(self) -> list[str]:
        return self._fit.vecm.data.names

    def _averaged(self, by_regime: Array, regime: str | None) -> Array:
        """One regime's responses, or else both weighted by their shares of the sample."""
        shares = {None: (self._fit.g > 0.5).mean(), "low": 0.0, "high": 1.0}
        share = shares[regime]
        return (1 - share) * by_regime[..., 0, :, :, :] + share * by_regime[..., 1, :, :, :]

    @property
    def orth_irfs(self) -> Array:
        """The responses to shocks of the size `shock`."""
        return self._averaged(self._by_regime, self.regime)

    @property
    def cum_effects(self) -> Array:
        """`orth_irfs`, summed over the steps so far."""
        return self.orth_irfs.cumsum(axis=0)

    orth_cum_effects = cum_effects

    @property
    def _impulses(self) -> list[str]:
        """The shocks that tables and figures show."""
        return list(self.shock) if isinstance(self.shock, dict) else self._names

    def _simulation(self, shock: Shock) -> Simulation:
        return Simulation(self._fit, self._by_regime.shape[1] - 1, shock, self._settings.seed)

    @cached_property
    def _errors(self) -> Array:
        return self._simulation(self.shock).errors(self._settings)

    @cached_property
    def _opposite(self) -> "GeneralizedResponses":
        """The responses to shocks of the other sign."""
        shock = self.shock
        opposite = {x: -size for x, size in shock.items()} if isinstance(shock, dict) else -shock
        by_regime = self._simulation(opposite).estimate()
        return replace(self, shock=opposite, _by_regime=by_regime, _bands={})

    def _new_band(self, alpha: float, regime: str | None, cumulative: bool) -> Band:
        errors = self._averaged(self._errors, regime)
        estimate = self._averaged(self._by_regime, regime)
        if cumulative:
            errors = errors.cumsum(axis=1)
            estimate = estimate.cumsum(axis=0)
        margin = np.nanquantile(np.abs(errors), 1 - alpha, axis=0)
        return estimate - margin, estimate + margin

    def _bounds(self, regime: str | None) -> Array:
        sizes = in_deviations(self.shock, self._names, self._fit.shock_factor)
        return largest_sound_response(self._fit.vecm.data.series, np.maximum(np.abs(sizes), 1))

    @property
    def _instability(self) -> str | None:
        return self._fit.instability

    def conf_int(
        self,
        alpha: float | Literal["signif"] = "signif",
        *,
        orth: bool = True,
        cumulative: bool = False,
    ) -> Band:
        """Lower and upper bands, from refitting on resampled residuals, the transition included.

        The bands are symmetric about the estimate, and hold for each step on its own. They take
        as given which dates belong to which regime.

        Parameters
        ----------
        alpha : float or "signif"
            One less the bands' level. By default it is the ``signif`` that ``irf`` was given,
            or else 0.05.
        orth : bool
            It is accepted so that code for the linear model runs. These responses are always to
            recursive shocks, so False only gives a warning.
        cumulative : bool
            Give the bands of `cum_effects`.

        Returns
        -------
        tuple of ndarray
            The lower and the upper band, each in the shape of `orth_irfs`. They are NaN from any
            step at which they explode.
        """
        _warn_unless_orth(orth)
        return self._band(alpha, self.regime, flag("cumulative", cumulative))

    def to_frame(self, alpha: Level = None, *, cumulative: bool = False) -> pd.DataFrame:
        """The responses as a long table.

        Parameters
        ----------
        alpha : float, "signif" or None
            One less the level of the bands, as in `conf_int`. By default there are no bands.
        cumulative : bool
            Give `cum_effects` in place of the responses.

        Returns
        -------
        DataFrame
            A row for each ``step``, ``response`` and ``impulse``, with its ``value``, and with
            ``lower`` and ``upper`` if there are bands.
        """
        curve = self._curve_from(self.regime, alpha, flag("cumulative", cumulative))
        return self._tidy(curve, self._impulses, 0)

    def _curve_from(self, regime: str | None, level: Level, cumulative: bool) -> Curve:
        values = self._averaged(self._by_regime, regime)
        curve = self._curve(values, regime, level, self._regime_label(regime), cumulative)
        return curve.mapped(self._of_impulses)

    def _of_impulses(self, values: Array) -> Array:
        return values[..., list(map(self._names.index, self._impulses))]

    def _regime_label(self, regime: str | None) -> str:
        return "any state" if regime is None else self._fit.regime_label(regime)

    @property
    def _size_in_words(self) -> str:
        if isinstance(self.shock, dict):
            return " and ".join(f"{size:+g} in {name}" for name, size in self.shock.items())
        return f"{self.shock:+g} standard deviations"

    @property
    def _heading(self) -> str:
        return f"Generalised responses to recursive shocks of {self._size_in_words}"

    def summary(self) -> Summary:
        """A table for each series, of its responses to every shock.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        note = (
            f"{self._heading}, in the order {', '.join(self._names)}, starting from "
            f"{self._regime_label(self.regime)}."
        )
        values, exploded = self._shown(self.orth_irfs, self.regime)
        notes = [note, *map(phrases.caution, exploded)]
        if self._fit.variable.weights is None:
            notes.append(
                Caution(
                    f"no shock moves the transition variable, {self._fit.variable.name}, so "
                    "these responses are proportional to the shock: a rise and a cut mirror each "
                    f"other. To compare the two, fit with transition='D({self._names[0]})'."
                )
            )
        title = "Response of {} to each shock"
        return self._summary(self._of_impulses(values), title, self._impulses, 0, notes)

    def plot(
        self,
        orth: bool = True,
        *,
        impulse: str | None = None,
        response: str | None = None,
        alpha: Level = "signif",
        by: Literal["regime", "sign"] = "regime",
        fig: Any = None,
        ax: Any = None,
    ) -> Any:
        """Plot the responses in `regime`, or else those in both regimes together.

        Parameters
        ----------
        orth : bool
            As in `conf_int`: False only gives a warning.
        impulse, response : str, optional
            Show only the shock to this series, or only the response of this series.
        alpha : float, "signif" or None
            One less the level of the bands, as in `conf_int`. None leaves the bands out, and
            so saves their bootstrap.
        by : {"regime", "sign"}
            "sign" compares the responses to these shocks with those to the opposite ones, which
            are turned over. In a linear model the two would coincide.
        fig : matplotlib.figure.Figure, optional
            The figure to draw in. By default a new one is made.
        ax : matplotlib.axes.Axes or sequence of Axes, optional
            An axes for each panel, row by row, or a single one for the first panel.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the plot.
        """
        _warn_unless_orth(orth)
        return self._plot((impulse, response), alpha, by, False, fig, ax)

    def plot_cum_effects(
        self,
        orth: bool = True,
        *,
        impulse: str | None = None,
        response: str | None = None,
        alpha: Level = "signif",
        by: Literal["regime", "sign"] = "regime",
        fig: Any = None,
        ax: Any = None,
    ) -> Any:
        """Plot `cum_effects`, as `plot` draws the responses.

        Parameters
        ----------
        orth, impulse, response, alpha, by, fig, ax : optional
            As in `plot`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the plot.
        """
        _warn_unless_orth(orth)
        return self._plot((impulse, response), alpha, by, True, fig, ax)

    def _plot(
        self,
        selection: tuple[str | None, str | None],
        level: Level,
        by: str,
        cumulative: bool,
        fig: Any,
        ax: Any,
    ) -> Any:
        heading = self._heading
        if one_of("by", by, ("regime", "sign")) == "regime":
            regimes = REGIMES if self.regime is None else (self.regime,)
            curves = [self._curve_from(regime, level, cumulative) for regime in regimes]
        else:
            opposite = self._opposite
            ours = self._curve_from(self.regime, level, cumulative)
            theirs = opposite._curve_from(self.regime, level, cumulative)  # noqa: SLF001
            label = f"{opposite._size_in_words}, turned over"  # noqa: SLF001
            curves = [
                ours._replace(label=self._size_in_words),
                theirs.mapped(np.negative)._replace(label=label),
            ]
            heading = (
                f"Generalised responses to rises and cuts, from {self._regime_label(self.regime)}"
            )
        if cumulative:
            heading += ", cumulated"
        return self._grid(curves, self._impulses, 0, selection, heading, level, fig, ax)


def _warn_unless_orth(orth: bool) -> None:
    if not orth:
        warn(
            "orth=False is ignored: the logistic model's responses are always to recursive "
            "shocks. Leave it out.",
            SmcononWarning,
        )

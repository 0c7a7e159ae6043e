"""Generalised impulse responses of the logistic model (Koop, Pesaran and Potter 1996)."""

from collections.abc import Callable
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


@dataclass(frozen=True)
class Simulation:
    """Generalised responses, as averages over paths that start from the data's histories.

    The paths come in antithetic pairs, whose shocks have opposite signs. The same draws serve
    with and without each impulse, so that most of the simulation error cancels.
    """

    fit: FittedLogistic
    horizon: int
    shock: float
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
        shocked = [
            mean_paths(np.outer(column, self.shock - first_draws))
            for column, first_draws in zip(root.T, whitened[0], strict=True)
        ]
        baseline = mean_paths(np.zeros(1))
        return np.stack(shocked, axis=-1) - baseline[..., None]

    def estimate(self) -> Array:
        """The responses of the fitted model, with one warning if any paths explode."""
        fit = self.fit
        cautions: list[str] = []

        def watch(paths: Array) -> None:
            if not cautions:
                cautions.extend(fit.warn_of_runaways(paths, self.shock))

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
    shock : float
        The size and sign of each shock, in standard deviations.
    regime : {"low", "high"} or None
        The histories that are averaged: those with g(z) below or above a half, or all.
    orth_irfs : ndarray
        The responses, of shape (periods + 1, neqs, neqs), in the units of the series.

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

    shock: float
    regime: str | None
    _results: _HasLogisticFit
    _by_regime: Array
    _settings: Settings
    _bands: dict[tuple[float, Any], Band] = field(default_factory=dict)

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

    @cached_property
    def _errors(self) -> Array:
        horizon = self._by_regime.shape[1] - 1
        settings = self._settings
        return Simulation(self._fit, horizon, self.shock, settings.seed).errors(settings)

    def _new_band(self, alpha: float, regime: str | None) -> Band:
        margin = np.nanquantile(np.abs(self._averaged(self._errors, regime)), 1 - alpha, axis=0)
        estimate = self._averaged(self._by_regime, regime)
        return estimate - margin, estimate + margin

    def _bounds(self, regime: str | None) -> Array:
        return largest_sound_response(self._fit.vecm.data.series, max(abs(self.shock), 1))

    @property
    def _instability(self) -> str | None:
        return self._fit.instability

    def conf_int(self, alpha: float | Literal["signif"] = "signif", *, orth: bool = True) -> Band:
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

        Returns
        -------
        tuple of ndarray
            The lower and the upper band, each in the shape of `orth_irfs`. They are NaN from any
            step at which they explode.
        """
        _warn_unless_orth(orth)
        return self._band(alpha, self.regime)

    def to_frame(self, alpha: Level = None) -> pd.DataFrame:
        """The responses as a long table.

        Parameters
        ----------
        alpha : float, "signif" or None
            One less the level of the bands, as in `conf_int`. By default there are no bands.

        Returns
        -------
        DataFrame
            A row for each ``step``, ``response`` and ``impulse``, with its ``value``, and with
            ``lower`` and ``upper`` if there are bands.
        """
        return self._tidy(self._curve_from(self.regime, alpha), self._names, 0)

    def _curve_from(self, regime: str | None, level: Level) -> Curve:
        values = self._averaged(self._by_regime, regime)
        return self._curve(values, regime, level, self._regime_label(regime))

    def _regime_label(self, regime: str | None) -> str:
        if regime is None:
            return "any state"
        terms = self._fit.terms
        direction = "above" if regime == "high" else "below"
        return f"{terms.transition.name} {direction} {terms.location:.3g}"

    @property
    def _heading(self) -> str:
        return f"Generalised responses to recursive shocks of {self.shock:+g} standard deviations"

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
        return self._summary(values, "Response of {} to each shock", self._names, 0, notes)

    def plot(
        self,
        orth: bool = True,
        *,
        impulse: str | None = None,
        response: str | None = None,
        alpha: Level = "signif",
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
        regimes = REGIMES if self.regime is None else (self.regime,)
        curves = [self._curve_from(regime, alpha) for regime in regimes]
        selection = (impulse, response)
        return self._grid(curves, self._names, 0, selection, self._heading, alpha, fig, ax)


def _warn_unless_orth(orth: bool) -> None:
    if not orth:
        warn(
            "orth=False is ignored: the logistic model's responses are always to recursive "
            "shocks. Leave it out.",
            SmcononWarning,
        )

"""Generalised impulse responses of the logistic model (Koop, Pesaran and Potter 1996)."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd

from smconon.conon.logistic.fitted import SEARCH_COPIES, FittedLogistic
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
_PAIRS, _FEW_PAIRS = 4000, 100


@dataclass(frozen=True)
class Simulation:
    """Pairs of opposite paths from the data's histories. Every shock meets the same draws."""

    fit: FittedLogistic
    horizon: int
    shock: float
    seed: int
    pairs: int = _PAIRS

    @cached_property
    def _histories(self) -> list[Array]:
        """For each regime, its rows of the design: each as often, or an even choice of them."""
        chosen = []
        for rows in map(np.flatnonzero, (self.fit.weights <= 0.5, self.fit.weights > 0.5)):
            count = self.pairs if self.pairs < len(rows) else self.pairs // len(rows) * len(rows)
            chosen.append(rows[np.arange(count) * len(rows) // count])
        return chosen

    @cached_property
    def _draws(self) -> Array:
        """Rows of residuals, (steps, pairs)."""
        count, design = sum(map(len, self._histories)), self.fit.vecm.design
        floats = 2 * count * design.n_series * (self.horizon + design.presample + 1)
        limits.check_memory(floats, f"A response over {self.horizon:,} periods", "Ask for fewer.")
        return Noise(self.seed, 0, count).positions(len(self.fit.shocks.donors), self.horizon + 1).T

    @cached_property
    def _white(self) -> Array:
        shocks = self.fit.shocks
        return divide_upper(shocks.donors, np.linalg.cholesky(shocks.resampled_cov).T)

    def responses(
        self,
        coefs: Array,
        root: Array,
        terms: LogisticTerms,
        watch: Callable[[Array], None] | None = None,
    ) -> Array:
        """(regime, step, response, impulse), for a residual covariance of root·root'."""
        vecm, design, draws = self.fit.vecm, self.fit.vecm.design, self._draws
        starts = np.tile(np.concatenate(self._histories), 2)
        # Past the sample's end, outside series keep their last values.
        rows = np.minimum(starts + np.arange(self.horizon + 1)[:, None], design.nobs - 1)
        white = t(np.concatenate([self._white[draws], -self._white[draws]], axis=1))
        first_rows = t(vecm.data.series[starts + np.arange(design.presample)[:, None]])
        impulses, theta = root @ white + t(design.forcing(coefs)[rows]), coefs[design.terms]

        def feedback(step: int, history: Array) -> Array:
            return terms.effect(history, rows[step], theta)

        def means(push: Array) -> Array:
            state = np.concatenate([first_rows, impulses])
            state[design.presample] += push
            paths = run_paths(design.var_coefs(coefs), state, feedback, design.with_changes)
            if watch is not None:
                watch(paths[:, design.presample :])
            pairs = sum(np.split(paths[:, design.presample :], 2))
            return np.array(
                [x.mean(axis=0) for x in np.split(pairs / 2, [len(self._histories[0])])]
            )

        shocked = [
            means(np.outer(column, self.shock - u))
            for column, u in zip(root.T, white[0], strict=True)
        ]
        return np.stack(shocked, axis=-1) - means(np.zeros(1))[..., None]

    def estimate(self) -> Array:
        fit, warned = self.fit, False

        def watch(paths: Array) -> None:
            nonlocal warned
            warned = warned or bool(fit.warn_of_runaways(paths, self.shock))

        return self.responses(fit.coefs, fit.residual_factor.T, fit.terms, watch)

    def errors(self, settings: Settings) -> Array:
        """The errors, (replications, ...), of the model re-estimated on resampled residuals."""
        fit, few, design = self.fit, replace(self, pairs=_FEW_PAIRS), self.fit.vecm.design
        truth = few.responses(fit.coefs, np.linalg.cholesky(fit.shocks.resampled_cov), fit.terms)
        restriction = fit.estimate.centred()[0]

        def refit(levels: Array) -> Array:
            stack = fit.stack(levels)
            points = fit.refit(stack)[0]
            if restriction is not None:
                points = stack.climb(points, restriction, 2)[0]
            factors = stack.factors(points)
            coefs = fit.spec.system.fit(factors, fit.estimate.count, restriction, True).coefs
            roots = t(residual_factor(factors, coefs, design.nobs))
            found = zip(coefs, roots, *stack.in_user_units(points), strict=True)
            return np.array(
                [
                    few.responses(c, root, replace(fit.terms, slope=s, location=x))
                    for c, root, s, x in found
                ]
            )

        experiment = fit.process().experiment(refit, truth.size, fit.shocks.resampled)
        floats = SEARCH_COPIES * design.nobs * design.width
        draws = settings.run(replace(experiment, floats=floats, together=64))
        return draws.reshape(-1, *truth.shape) - truth


class _HasLogisticFit(Protocol):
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
        Its size in standard deviations.
    regime : {"low", "high"} or None
        The histories that are averaged: those with g(z) below or above a half, or all.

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
        share = (self._fit.weights > 0.5).mean() if regime is None else REGIMES.index(regime)
        return (1 - share) * by_regime[..., 0, :, :, :] + share * by_regime[..., 1, :, :, :]

    @property
    def orth_irfs(self) -> Array:
        """The responses to shocks of the size `shock`."""
        return self._averaged(self._by_regime, self.regime)

    @cached_property
    def _errors(self) -> Array:
        horizon, settings = self._by_regime.shape[1] - 1, self._settings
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

        By default `alpha` is the ``signif`` that ``irf`` was given, or 0.05. `orth` is there for
        code written for the linear model. These responses always are.
        """
        _warn_unless_orth(orth)
        return self._band(alpha, self.regime)

    def to_frame(self, alpha: Level = None) -> pd.DataFrame:
        """A row for each step, response and impulse, with bands at the level `alpha` if given."""
        return self._tidy(self._curve_from(self.regime, alpha), self._names, 0)

    def _curve_from(self, regime: str | None, level: Level) -> Curve:
        values = self._averaged(self._by_regime, regime)
        return self._curve(values, regime, level, self._histories(regime))

    def _histories(self, regime: str | None) -> str:
        terms, side = self._fit.terms, "above" if regime == "high" else "below"
        return f"{terms.transition.name} {side} {terms.location:.3g}" if regime else "any state"

    @property
    def _heading(self) -> str:
        return f"Generalised responses to recursive shocks of {self.shock:+g} standard deviations"

    def summary(self) -> Summary:
        """Each series' responses."""
        note = (
            f"{self._heading}, in the order {', '.join(self._names)}, starting from "
            f"{self._histories(self.regime)}."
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
        """Plot the responses in `regime`, or else in both regimes, and return the figure.

        They have bands unless `alpha` is None. `orth` is as in `conf_int`.
        """
        _warn_unless_orth(orth)
        curves = [self._curve_from(x, alpha) for x in ([self.regime] if self.regime else REGIMES)]
        selection = impulse, response
        return self._grid(curves, self._names, 0, selection, self._heading, alpha, fig, ax)


def _warn_unless_orth(orth: bool) -> None:
    if not orth:
        warn(
            "orth=False is ignored: the logistic model's responses are always to recursive "
            "shocks. Leave it out.",
            SmcononWarning,
        )

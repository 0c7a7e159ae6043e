"""Impulse responses and variance decompositions, with bootstrap bands."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd

from smconon.inference.settings import Settings
from smconon.inputs import limits
from smconon.inputs.options import flag
from smconon.numerics.linalg import Array
from smconon.numerics.recursion import moving_average, recurse
from smconon.reports import phrases
from smconon.reports.responses import Band, Curve, Level, ResponseReport, largest_sound_response
from smconon.reports.summary import Summary
from smconon.storage.records import storable
from smconon.vecm.fits.linear import AnyLinearVecm
from smconon.vecm.shocks.identification import SCHEMES, Identification
from smconon.vecm.shocks.persistence import slowed


def _shares(orthogonal: Array) -> Array:
    """Each shock's share of the forecast variance, from responses (..., step, series, shock)."""
    variance = np.cumsum(orthogonal**2, axis=-3)
    return variance / variance.sum(axis=-1, keepdims=True)


def _angles(orthogonal: Array) -> Array:
    """The shares on a scale where their errors do not shrink near 0 and 1."""
    return np.arcsin(np.sqrt(_shares(orthogonal)))


class _HasLinearFit(Protocol):
    @property
    def _fit(self) -> AnyLinearVecm: ...


@dataclass(frozen=True, repr=False, eq=False)
class _Responses(ResponseReport):
    """What impulse responses and variance decompositions share: the shocks and the bootstrap."""

    _results: _HasLinearFit
    _horizon: int
    _settings: Settings
    _identification: str
    _order: list[int]
    _bands: dict[tuple[float, Any, bool], Band] = field(default_factory=dict)

    @property
    def _fit(self) -> AnyLinearVecm:
        return self._results._fit  # noqa: SLF001

    @property
    def _shocks(self) -> Identification:
        order = self._order or list(range(self._fit.vecm.data.n))
        return Identification(self._fit, self._identification, order)

    @property
    def _names(self) -> list[str]:
        return self._fit.vecm.data.names

    def _impulses(self, orth: bool) -> list[str]:
        return self._shocks.names if orth else self._fit.vecm.data.names

    def _responses(self, coefs: Array, root: Array | None) -> Array:
        """The responses to unit residuals, or to the shocks behind a covariance root·root'."""
        floats = coefs[..., 0, :].size * coefs.shape[-1] * self._horizon
        limits.check_memory(floats, f"A response over {self._horizon:,} periods", "Ask for fewer.")
        # An unstable system may overflow, which tables and figures then say.
        with np.errstate(over="ignore", invalid="ignore"):
            responses = moving_average(self._fit.vecm.design.var_coefs(coefs), self._horizon)
            if root is None:
                return responses
            return responses @ self._shocks.impact(coefs, root)[..., None, :, :]

    def _estimated(self, orth: bool) -> Array:
        return self._responses(self._fit.coefs, self._fit.shock_factor.T if orth else None)

    @cached_property
    def _replicates(self) -> tuple[Array, Array]:
        """The coefficients and the roots of their covariance, re-estimated on each sample."""
        return self._fit.refitted_systems(self._settings)

    def _bias_and_spread(
        self, alpha: float, orth: bool, transform: Callable[[Array], Array]
    ) -> tuple[Array, Array]:
        """The replicates' bias and the longer of their two tails, which a band adds up.

        Replicates are biased as the estimate is, so their own percentiles would double the bias.
        Removing it is no cure either, since bias and skew change with the estimate.
        """
        tail = alpha / 2
        fit = self._fit
        self._check_size_of_band()
        coefs, root = self._replicates
        draws = transform(self._responses(coefs, root if orth else None))
        true_root = np.linalg.cholesky(fit.shocks.resampled_cov) if orth else None
        mean = draws.mean(axis=0)
        truth = transform(self._responses(fit.coefs, true_root))
        ends = np.quantile(draws, [tail, 1 - tail], axis=0)
        return np.abs(mean - truth), np.abs(ends - mean).max(axis=0)

    def _check_size_of_band(self) -> None:
        floats = self._settings.reps * self._horizon * self._fit.vecm.data.n**2
        limits.check_memory(floats, "A band of so many periods and reps", "Ask for fewer.")

    @property
    def _instability(self) -> str | None:
        return self._fit.instability

    def _notes(self, exploded: list[str]) -> list[str]:
        unstable = [] if self._instability is None else [self._instability]
        # A caution about exploded responses already says that the system is unstable.
        cautions = [*(exploded or unstable), *self._shocks.cautions]
        return [self._shocks.in_words(), *map(phrases.caution, cautions)]

    def _values(self, orth: bool) -> Array:
        """What tables and figures show, by step, response and impulse."""
        raise NotImplementedError

    def _with_band(self, orth: bool, level: Level, cumulative: bool = False) -> Curve:
        if level is not None and (self._alpha(level), orth, cumulative) not in self._bands:
            self._check_size_of_band()
        return self._curve(self._values(orth), orth, level, cumulative=cumulative)


@storable("impulse_responses")
@dataclass(frozen=True, repr=False, eq=False)
class ImpulseResponses(_Responses):
    """Responses of the levels to shocks, from ``irf()``.

    As in statsmodels, arrays are indexed by step, response and impulse. ``orth`` stands for the
    identified shocks. Recursive and generalised ones keep the series' positions, whatever the
    `order`; permanent ones come before the transitory. Once ``irf`` is given an identification or
    an order, all but `irfs` are of those shocks, unless ``orth=False`` is passed.

    Where an unstable system explodes, bands are NaN, and tables and figures stop, with a warning.

    Attributes
    ----------
    irfs, orth_irfs : ndarray, (periods + 1, neqs, neqs)
        The responses to a unit of each residual, and to the identified shocks.
    cum_effects, orth_cum_effects : ndarray, (periods + 1, neqs, neqs)
        The cumulated responses.
    impact, long_run : DataFrame
        The identified shocks' effects at step 0 and in the limit, with a column for each shock.
    shocks : DataFrame
        The identified shocks over time.

    Examples
    --------
    >>> import smconon
    >>> results = smconon.CommonCycleVECM(smconon.simulate.common_cycle(300)).fit(2)
    >>> responses = results.irf(8, reps=99)
    >>> lower, upper = responses.conf_int(orth=True)
    >>> responses.orth_irfs.shape, lower.shape
    ((9, 3, 3), (9, 3, 3))
    """

    _orth: bool = False

    def _is_orth(self, orth: bool | None) -> bool:
        return self._orth if orth is None else bool(orth)

    def _values(self, orth: bool) -> Array:
        return self._estimated(orth)

    def _bounds(self, orth: bool) -> Array:
        deviations = 1.0 if orth else 1 / self._fit.resid.std(axis=0)
        return largest_sound_response(self._fit.vecm.data.series, deviations)

    @property
    def irfs(self) -> Array:
        """Responses to a unit of each residual."""
        return self._estimated(orth=False)

    @property
    def orth_irfs(self) -> Array:
        """Responses to the identified shocks, of one standard deviation."""
        return self._estimated(orth=True)

    @property
    def cum_effects(self) -> Array:
        """`irfs` cumulated, or `orth_irfs` once ``irf`` is given an identification or an order."""
        return self._estimated(self._orth).cumsum(axis=0)

    @property
    def orth_cum_effects(self) -> Array:
        """`orth_irfs`, cumulated."""
        return self.orth_irfs.cumsum(axis=0)

    @property
    def impact(self) -> pd.DataFrame:
        """The shocks' effects at step 0, one in each column."""
        impact = self._shocks.impact(self._fit.coefs, self._fit.shock_factor.T)
        return pd.DataFrame(impact, self._fit.vecm.data.names, self._shocks.names)

    @property
    def long_run(self) -> pd.DataFrame:
        """The limit of `orth_irfs`."""
        self._fit.check_stable()
        impact = self.impact
        shocks = self._shocks
        effects = shocks.long_run(self._fit.coefs) @ impact.to_numpy()
        if self._identification == "permanent":
            effects[:, shocks.trends :] = 0
        return pd.DataFrame(effects, impact.index, impact.columns)

    @property
    def shocks(self) -> pd.DataFrame:
        """The identified shocks over time, each of variance one."""
        resid = self._fit.resid
        impact = self.impact.to_numpy()
        if self._identification == "generalized":
            values = resid / impact.diagonal()
        else:
            scales = self._fit.vecm.data.scales[:, None]
            values = np.linalg.solve(impact / scales, resid.T / scales).T
        return pd.DataFrame(values, self._fit.vecm.dates, self._shocks.names)

    def historical_decomposition(self) -> pd.DataFrame:
        """Each series as a baseline plus what each shock has added up to each date.

        The baseline is the path from the first rows without any shocks. Generalised shocks are
        refused, since their effects do not add up.

        Returns
        -------
        DataFrame
            Its columns are (series, part), so ``table["gdp"]`` has the parts of one series.
        """
        if self._identification == "generalized":
            raise ValueError(
                "Generalised shocks are correlated, so their effects do not add up to the data. "
                "Use identification='cholesky' or 'permanent'."
            )
        vecm = self._fit.vecm
        floats = vecm.design.nobs * vecm.data.n**2
        limits.check_memory(floats, "The historical decomposition", "Use fewer series or rows.")
        shocks = self.shocks
        var_coefs = vecm.design.var_coefs(self._fit.coefs)
        impulses = shocks.to_numpy().T[:, :, None] * self.impact.to_numpy().T[:, None]
        at_rest = np.zeros_like(var_coefs[:, 0])
        parts = recurse(var_coefs, at_rest, impulses)[:, len(var_coefs) :]
        baseline = vecm.data.series[len(var_coefs) :] - parts.sum(axis=0)
        values = np.concatenate([baseline[None], parts]).transpose(1, 2, 0)
        labels = vecm.data.names, ["baseline", *shocks.columns]
        columns = pd.MultiIndex.from_product(labels, names=["series", "part"])
        return pd.DataFrame(values.reshape(len(shocks), -1), shocks.index, columns)

    def conf_int(
        self,
        alpha: float | Literal["signif"] = "signif",
        *,
        orth: bool | None = None,
        cumulative: bool = False,
    ) -> tuple[Array, Array]:
        """Pointwise bands for the responses, from refitting on resampled residuals.

        Parameters
        ----------
        alpha : float, optional
            One less the bands' level. By default it is the ``signif`` given to ``irf``, or 0.05.
        orth : bool, optional
            Whether the bands are for `orth_irfs` or for `irfs`. By default it is true if ``irf``
            was given an identification or an order.
        cumulative : bool
            Give the bands of the responses' sums over the steps so far.

        Returns
        -------
        lower : ndarray
            The bands' lower ends, indexed by step, response and impulse.
        upper : ndarray
            Their upper ends.

        Notes
        -----
        On each side of the estimate, a band reaches as far as the replicates' bias, plus the
        distance from their mean to the further of their `alpha`/2 and 1 - `alpha`/2 quantiles.
        Estimates overstate the speed of adjustment. So a band also reaches those quantiles of the
        replicates after that bias is undone, which widens it on one side where a response dies out.
        """
        return self._band(alpha, self._is_orth(orth), flag("cumulative", cumulative))

    def _new_band(self, alpha: float, orth: bool, cumulative: bool) -> tuple[Array, Array]:
        def shown(responses: Array) -> Array:
            return responses.cumsum(axis=-3) if cumulative else responses

        bias, spread = self._bias_and_spread(alpha, orth, shown)
        estimate = shown(self._estimated(orth))
        lower = estimate - bias - spread
        upper = estimate + bias + spread
        if not self._fit.spec.coint_rank:
            return lower, upper
        coefs, root = self._replicates
        slower = self._responses(slowed(self._fit, coefs), root if orth else None)
        low, high = np.quantile(shown(slower), [alpha / 2, 1 - alpha / 2], axis=0)
        return np.minimum(lower, low), np.maximum(upper, high)

    def summary(self) -> Summary:
        """Each series' responses to the identified shocks.

        Returns
        -------
        Summary
            A table for each series, with a note on how the shocks are identified.
        """
        title = f"Response of {{}} to each {SCHEMES[self._identification]} shock"
        values, exploded = self._shown(self.orth_irfs, True)
        return self._summary(values, title, self._shocks.names, 0, self._notes(exploded))

    def to_frame(self, orth: bool = True, alpha: Level = None) -> pd.DataFrame:
        """The responses as a long table.

        Parameters
        ----------
        orth : bool, default True
            Whether the impulses are the identified shocks, or a unit of each residual.
        alpha : float or "signif", optional
            One less the level of bands to add, as in `conf_int`. By default there are none.

        Returns
        -------
        DataFrame
            Its columns are ``step``, ``response``, ``impulse`` and ``value``, and with bands
            ``lower`` and ``upper``.
        """
        return self._tidy(self._with_band(bool(orth), alpha), self._impulses(orth), 0)

    def plot(
        self,
        orth: bool | None = None,
        *,
        impulse: str | None = None,
        response: str | None = None,
        alpha: Level = "signif",
        fig: Any = None,
        ax: Any = None,
    ) -> Any:
        """Plot the responses with their bootstrap bands.

        Parameters
        ----------
        orth : bool, optional
            Whether the impulses are the identified shocks. The default is that of `conf_int`.
        impulse, response : str, optional
            The one shock, or the one series, to show. By default all are shown.
        alpha : float or None, optional
            One less the bands' level, by default as in `conf_int`. None leaves the bands out.
        fig : matplotlib.figure.Figure, optional
            A figure to draw in. By default a new one is made.
        ax : Axes or array of Axes, optional
            Axes to draw in, one for each panel.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, with a row for each series and a column for each shock.
        """
        return self._plot(self._is_orth(orth), (impulse, response), alpha, False, fig, ax)

    def plot_cum_effects(
        self,
        orth: bool | None = None,
        *,
        impulse: str | None = None,
        response: str | None = None,
        alpha: Level = "signif",
        fig: Any = None,
        ax: Any = None,
    ) -> Any:
        """Plot the responses' sums over the steps so far, with their bootstrap bands.

        Parameters
        ----------
        orth, impulse, response, alpha, fig, ax : optional
            As in `plot`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.
        """
        return self._plot(self._is_orth(orth), (impulse, response), alpha, True, fig, ax)

    def _plot(
        self,
        orth: bool,
        selection: tuple[str | None, str | None],
        level: Level,
        cumulative: bool,
        fig: Any,
        ax: Any,
    ) -> Any:
        curves = [self._with_band(orth, level, cumulative)]
        subject = "Cumulated responses" if cumulative else "Responses"
        heading = f"{subject} to {self._shocks.heading if orth else 'a unit of each residual'}"
        return self._grid(curves, self._impulses(orth), 0, selection, heading, level, fig, ax)


@storable("variance_decomposition")
@dataclass(frozen=True, repr=False, eq=False)
class VarianceDecomposition(_Responses):
    """Each shock's share of the forecast errors' variance, from ``fevd()``.

    Generalised shocks overlap, so their shares are scaled to add up to one.

    Attributes
    ----------
    decomp : ndarray, (neqs, periods, neqs)
        The shares, indexed by series, step and shock.

    Examples
    --------
    >>> import smconon
    >>> results = smconon.CommonCycleVECM(smconon.simulate.common_cycle(300)).fit(2)
    >>> results.fevd(8).decomp[0, 0].round(6).tolist()
    [1.0, 0.0, 0.0]
    """

    @property
    def decomp(self) -> Array:
        """The shares, indexed by series, step and shock as in statsmodels."""
        return self._values(orth=True).swapaxes(0, 1)

    def _values(self, orth: bool) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return _shares(self._estimated(orth))

    def _bounds(self, orth: bool) -> Array:
        return np.ones(1)

    def conf_int(self, alpha: float | Literal["signif"] = "signif") -> tuple[Array, Array]:
        """Pointwise bands for the shares, from refitting on resampled residuals.

        Parameters
        ----------
        alpha : float, optional
            One less the bands' level. By default it is the ``signif`` given to ``fevd``, or 0.05.

        Returns
        -------
        lower : ndarray
            The bands' lower ends, indexed like `decomp`.
        upper : ndarray
            Their upper ends.

        Notes
        -----
        The bands allow for the replicates' bias. They are symmetric in arcsin √share, and are cut
        off at shares of 0 and 1.
        """
        lower, upper = self._band(alpha, True)
        return lower.swapaxes(0, 1), upper.swapaxes(0, 1)

    def _new_band(self, alpha: float, orth: bool, cumulative: bool) -> tuple[Array, Array]:
        bias, spread = self._bias_and_spread(alpha, True, _angles)
        # Bias is greatest at 0 and 1, and replicates start from an estimate that lies further in.
        angles = _angles(self._estimated(orth=True))
        margin = 2 * bias + spread
        lower, upper = np.sin(np.clip([angles - margin, angles + margin], 0, np.pi / 2)) ** 2
        return lower, upper

    def summary(self) -> Summary:
        """The shocks' shares of each series' forecast-error variance.

        Returns
        -------
        Summary
            A table for each series, with a note on how the shocks are identified.
        """
        title = "Share of the forecast variance of {} due to"
        values, exploded = self._shown(self._values(orth=True), True)
        notes = self._notes(exploded)
        if self._identification == "generalized":
            notes.append("They overlap, so their shares are scaled to add up to one.")
        return self._summary(values, title, self._shocks.names, 1, notes)

    def to_frame(self, alpha: Level = None) -> pd.DataFrame:
        """The shares as a long table.

        Parameters
        ----------
        alpha : float or "signif", optional
            One less the level of bands to add, as in `conf_int`. By default there are none.

        Returns
        -------
        DataFrame
            Its columns are ``step``, ``response``, ``impulse`` and ``value``, and with bands
            ``lower`` and ``upper``.
        """
        return self._tidy(self._with_band(True, alpha), self._shocks.names, 1)

    def plot(
        self,
        *,
        impulse: str | None = None,
        response: str | None = None,
        alpha: Level = "signif",
        fig: Any = None,
        ax: Any = None,
    ) -> Any:
        """Plot the shares with their bootstrap bands.

        Parameters
        ----------
        impulse, response : str, optional
            The one shock, or the one series, to show. By default all are shown.
        alpha : float or None, optional
            One less the bands' level, by default as in `conf_int`. None leaves the bands out.
        fig : matplotlib.figure.Figure, optional
            A figure to draw in. By default a new one is made.
        ax : Axes or array of Axes, optional
            Axes to draw in, one for each panel.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, with a row for each series and a column for each shock.
        """
        curves = [self._with_band(True, alpha)]
        shocks = self._shocks
        heading = f"Shares of the forecast errors' variance due to {shocks.heading}"
        return self._grid(curves, shocks.names, 1, (impulse, response), heading, alpha, fig, ax)

"""The impulse responses of the plain VECM."""

from dataclasses import replace
from typing import Any, NamedTuple, NoReturn, Self

import numpy as np
from statsmodels.tsa.vector_ar.irf import IRAnalysis

from smconon.inputs.warnings import InferenceWarning, warn
from smconon.numerics.linalg import Array, t
from smconon.plain.borrowing import borrowed
from smconon.storage.archive import Saveable
from smconon.storage.records import storable
from smconon.vecm.shocks.responses import ImpulseResponses


class ErrorBand(NamedTuple):
    lower: Array
    upper: Array


@storable("vecm_responses")
class VECMResponses(Saveable, IRAnalysis):
    """Responses of the levels to shocks, from ``VECMResults.irf()``.

    It is statsmodels' ``IRAnalysis``, and also has the names of `ImpulseResponses`. As there,
    `stderr` and the plots' default bands are asymptotic. `conf_int` gives bootstrap bands, which
    cover better. So do the plots with ``stderr_type="mc"``, or after ``inference="bootstrap"``.
    Arrays are indexed by step, response and impulse.

    Attributes
    ----------
    irfs, orth_irfs : ndarray
        The responses to a unit of each residual, and to the identified shocks.
    cum_effects, orth_cum_effects : ndarray
        Their sums over the steps so far.

    Examples
    --------
    >>> import smconon
    >>> responses = smconon.VECM(smconon.simulate.common_cycle(200)).fit().irf(8)
    >>> responses.stderr(orth=True).shape, responses.impact.shape
    ((9, 3, 3), (3, 3))
    """

    def __init__(self, results: Any, engine: ImpulseResponses) -> None:
        super().__init__(results, P=engine.impact.to_numpy(), periods=engine._horizon, vecm=True)
        self._engine = engine
        # statsmodels' plot would draw the cumulated responses' limits, which a VECM has not.
        self.lr_effects = None
        self.orth_lr_effects = None
        self.cum_effects = engine.cum_effects

    impact = borrowed(ImpulseResponses, "impact")
    long_run = borrowed(ImpulseResponses, "long_run")
    shocks = borrowed(ImpulseResponses, "shocks")
    historical_decomposition = borrowed(ImpulseResponses, "historical_decomposition")
    conf_int = borrowed(ImpulseResponses, "conf_int")
    to_frame = borrowed(ImpulseResponses, "to_frame")
    summary = borrowed(ImpulseResponses, "summary")

    def _has_formula(self, orth: bool) -> bool:
        """The formula is for Cholesky shocks in the series' order, and of constant variance."""
        engine = self._engine
        return not orth or not (engine._orth or engine._fit.vecm.design.weighted)

    def _simulated_cov(self, cumulative: bool) -> Array:
        draws = self._engine._responses(*self._engine._replicates)
        if cumulative:
            draws = draws.cumsum(axis=1)
        # statsmodels stacks each step's matrix column by column.
        stacked = t(draws).reshape(*draws.shape[:2], -1)
        return np.array([np.cov(step, rowvar=False) for step in stacked.swapaxes(0, 1)])

    def cov(self, orth: bool = False) -> Array:
        """The covariance of each step's responses, stacked column by column.

        Parameters
        ----------
        orth : bool
            For `orth_irfs`. With weights, an identification or an order, that is bootstrapped.

        Returns
        -------
        ndarray
            Its shape is (periods + 1, neqs², neqs²).
        """
        return super().cov(orth) if self._has_formula(orth) else self._simulated_cov(False)

    def cum_effect_cov(self, orth: bool = False) -> Array:
        """`cov`, for the responses' sums over the steps so far.

        Parameters
        ----------
        orth : bool
            As in `cov`.

        Returns
        -------
        ndarray
            Its shape is (periods + 1, neqs², neqs²).
        """
        return (
            super().cum_effect_cov(orth) if self._has_formula(orth) else self._simulated_cov(True)
        )

    def errband_mc(
        self,
        orth: bool = False,
        svar: bool = False,
        repl: int = 1000,
        signif: float = 0.05,
        rng: Any = None,
        burn: int = 100,
        *,
        seed: Any = None,
    ) -> ErrorBand:
        """The bootstrap bands of `conf_int`, under statsmodels' keywords.

        Parameters
        ----------
        orth : bool
            Whether the bands are for `orth_irfs`.
        svar : bool
            Not used: a VECM is no structural VAR.
        repl : int
            The number of replications.
        signif : float
            One less the bands' level.
        rng : int or Generator, optional
            The seed. By default it is that of ``fit``.
        burn : int
            Not used: every sample starts from the data's first rows.
        seed : int or Generator, optional
            Another name for `rng`.

        Returns
        -------
        tuple of ndarray
            The ``lower`` and the ``upper`` band.
        """
        return ErrorBand(*self._rerun(repl, rng, seed).conf_int(signif, orth=orth))

    def cum_errband_mc(
        self,
        orth: bool = False,
        repl: int = 1000,
        signif: float = 0.05,
        rng: Any = None,
        burn: int = 100,
        *,
        seed: Any = None,
    ) -> ErrorBand:
        """`errband_mc`, for the responses' sums over the steps so far.

        Parameters
        ----------
        orth, repl, signif, rng, burn, seed : optional
            As in `errband_mc`.

        Returns
        -------
        tuple of ndarray
            The ``lower`` and the ``upper`` band.
        """
        return ErrorBand(*self._rerun(repl, rng, seed).conf_int(signif, orth=orth, cumulative=True))

    def _rerun(self, reps: int, rng: Any, seed: Any) -> ImpulseResponses:
        """The engine with other settings for its bootstrap."""
        settings = self._engine._settings
        source = next(x for x in (rng, seed, settings.seed) if x is not None)
        updated = settings.updated({"reps": reps, "rng": source}, [settings.inference])
        return replace(self._engine, _settings=updated, _bands={})

    def _engine_for(self, options: dict[str, Any]) -> ImpulseResponses:
        """The engine with the bootstrap that statsmodels' keywords for a plot ask for."""
        if options.get("stderr_type", "mc") != "mc":
            warn(
                f"stderr_type={options['stderr_type']!r} is ignored: the bands of identified "
                "shocks always come from the bootstrap. Leave it out.",
                InferenceWarning,
            )
        if not {"repl", "rng", "seed"} & set(options):
            return self._engine
        reps = options.get("repl", self._engine._settings.reps)
        return self._rerun(reps, options.get("rng"), options.get("seed"))

    @property
    def _plot_defaults(self) -> dict[str, Any]:
        """statsmodels' keywords for the bands that ``irf`` or ``fit`` was asked for."""
        settings = self._engine._settings
        kind = "mc" if self.model._inference == "bootstrap" else "asym"
        return {"signif": settings.signif, "repl": settings.reps, "stderr_type": kind}

    def plot(self, orth: bool | None = None, **options: Any) -> Any:
        """Plot the responses with their bands.

        Parameters
        ----------
        orth : bool, optional
            Plot `orth_irfs`. By default it is true if ``irf`` was given an identification or order.
        **options
            Those of statsmodels' ``IRAnalysis.plot``. After an identification or an order, the plot
            is that of `ImpulseResponses`: it takes that method's keywords, and ``signif`` and
            ``plot_stderr``.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the plot.
        """
        if self._engine._orth:
            return self._engine_for(options).plot(orth, **_for_engine(options))
        return super().plot(bool(orth), **self._plot_defaults | options)

    def plot_cum_effects(self, orth: bool | None = None, **options: Any) -> Any:
        """Plot the responses' sums over the steps so far, with their bands.

        Parameters
        ----------
        orth : bool, optional
            As in `plot`.
        **options
            As in `plot`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the plot.
        """
        if self._engine._orth:
            return self._engine_for(options).plot_cum_effects(orth, **_for_engine(options))
        return super().plot_cum_effects(bool(orth), **self._plot_defaults | options)

    def lr_effect_cov(self, orth: bool = False) -> NoReturn:
        """Does not apply: the sums of a VECM's responses have no limit.

        Parameters
        ----------
        orth : bool
            Accepted as in statsmodels, and not used.
        """
        raise NotImplementedError(
            "The cumulated responses of integrated series have no limit. For the responses' own "
            "limit, use long_run."
        )

    def fevd_table(self) -> NoReturn:
        """Does not apply: statsmodels never implemented it."""
        raise NotImplementedError("For the variance decomposition, use the results' fevd().")

    def _state(self) -> dict[str, Any]:
        return {"results": self.model, "engine": self._engine}

    @classmethod
    def _restore(cls, **state: Any) -> Self:
        return cls(**state)


def _for_engine(options: dict[str, Any]) -> dict[str, Any]:
    """A plot's keywords, with those of statsmodels for the bands turned into the engine's."""
    of_bootstrap = ("stderr_type", "repl", "rng", "seed")
    translated = {name: value for name, value in options.items() if name not in of_bootstrap}
    if "signif" in translated:
        translated["alpha"] = translated.pop("signif")
    if not translated.pop("plot_stderr", True):
        translated["alpha"] = None
    return translated

"""The base of the two error-correction models' results."""

from functools import cached_property, partial
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd

from smconon.inference.distributions import chi_square
from smconon.inference.profiles import profile_interval
from smconon.inference.settings import InferenceOptions, for_bootstrap_bands
from smconon.inference.tasks import run_tasks
from smconon.inputs.options import probability
from smconon.reports.summary import Table, coefficients_table
from smconon.vecm.equations import Equations
from smconon.vecm.fitted import E, V
from smconon.vecm.likelihood import LabelledLikelihood
from smconon.vecm.parameters import MAX_PARAMETERS


class ErrorCorrectionResults(Equations[V, E], LabelledLikelihood[V, E]):
    """A fitted error-correction model with a feature of reduced rank."""

    def __getstate__(self) -> dict[str, Any]:
        # What is cached can be large, and is recomputed on demand.
        return self._state()

    def __setstate__(self, state: dict[str, Any]) -> None:
        use_t = state.pop("use_t")
        super().__init__(**state)
        self.use_t = use_t

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"use_t": self.use_t}

    @classmethod
    def _restore(cls, **state: Any) -> Self:
        results = cls.__new__(cls)
        results.__setstate__(state)
        return results

    @property
    def _signif(self) -> float:
        return self._settings.signif

    @property
    def params(self) -> pd.Series:
        """The free parameters, named as in "gamma.a.L1_b": matrix, row and column."""
        return self._fit.params.copy()

    @cached_property
    def normalized_cov_params(self) -> pd.DataFrame:
        """The covariance of `params`."""
        return pd.DataFrame(self._fit.covariance(), self.params.index, self.params.index)

    def _hypothesis_bse(self) -> pd.Series:
        estimates = self._estimate.hypothesis_params
        if estimates.empty or self._fit.parameters.size > MAX_PARAMETERS:
            return estimates * np.nan
        return self.bse[self._estimate.identified].reindex(estimates.index)

    def bootstrap_conf_int(
        self, alpha: float | None = None, **options: Unpack[InferenceOptions]
    ) -> pd.DataFrame:
        """Bootstrap intervals for the parameters that describe the vectors.

        In short samples they cover better than `conf_int`. Each is the estimate, plus and
        minus a quantile of the distance from it to its wild-bootstrap replicates. A row
        of high leverage, such as the date of a dummy, borrows its shocks from nearby rows.

        Parameters
        ----------
        alpha : float, optional
            One less the intervals' level: 0.05, unless this or ``signif`` is given.
        **options
            ``reps``, ``rng``, ``n_jobs`` and ``progress``, as in ``fit``.

        Returns
        -------
        DataFrame
            Indexed by names in `params`, with columns ``lower`` and ``upper``.
        """
        settings = self._updated(for_bootstrap_bands(options, alpha))
        self._check_unique()
        names, estimate = self._fit.reestimator()
        centre = self.params[names]
        margin = np.zeros(0)
        if names:
            experiment = self._fit.process().experiment(estimate, len(names), self._fit.shocks.wild)
            draws = settings.run(experiment)
            margin = np.nanquantile(np.abs(draws - centre.to_numpy()), 1 - settings.signif, axis=0)
        return pd.DataFrame({"lower": centre - margin, "upper": centre + margin})

    def profile_conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Profile-likelihood intervals for the named parameters of what this fit imposes.

        They hold the values at which the likelihood ratio stays below χ²(1)'s critical value.
        Unlike `conf_int` they follow a lopsided likelihood, and an end may be infinite.
        """
        critical = chi_square(1).critical_value(probability("alpha", alpha))
        names = self._fit.parameters.leading
        if not names:
            raise ValueError(
                "This fit has no named parameter to profile. Name one in a hypothesis, as in "
                "'a - phi*b', and use the restricted results."
            )
        tasks = [
            partial(
                profile_interval,
                partial(self._cost_holding, x),
                self.params[x],
                self.bse[x],
                critical,
            )
            for x in names
        ]
        ends = run_tasks(tasks, [1] * len(tasks), "parameters", progress=self._settings.progress)
        return pd.DataFrame(ends, names, ["lower", "upper"])

    def _coefficient_table(self, title: str, prefixes: tuple[str, ...]) -> list[Table]:
        """The free parameters of some matrices and of the hypothesis, with standard errors."""
        chosen = self.params.index.str.startswith(prefixes) if len(self.params) else []
        names = list(dict.fromkeys([*self._fit.parameters.leading, *self.params.index[chosen]]))
        if not names or self._fit.parameters.size > MAX_PARAMETERS:
            return []
        return [coefficients_table(title, self.params[names], self.bse[names], self._reference)]

    def _notes(self) -> list[str]:
        if self._problem.is_unique(self.n_vectors):
            return super()._notes()
        return [
            f"{self._problem.n_by_construction} vectors exist by construction, so those shown are "
            "an arbitrary choice among them."
        ]

"""What the polynomial and the logistic results both show of the non-linear part."""

from functools import cached_property

import pandas as pd

from smconon.conon.fitted import FittedNonLinear
from smconon.conon.specification import CoNonLinearEstimate, CoNonLinearSpecification
from smconon.numerics.linalg import normalized_complement
from smconon.vecm.results.equations import Equations


class NonLinearEquations(Equations[CoNonLinearSpecification, CoNonLinearEstimate]):
    """The attributes that `CoNonLinearResults` and `TransitionResults` share."""

    @cached_property
    def _fit(self) -> FittedNonLinear:
        raise NotImplementedError

    @property
    def cofeatures(self) -> pd.DataFrame:
        """ξ⊥: the combinations of the changes that are free of the non-linearity.

        They are normalised on the same series as `vectors`, where that is possible.
        """
        return pd.DataFrame(self._fit.cofeatures, self.names, self._fit.estimate.names, copy=True)

    @property
    def stderr_cofeatures(self) -> pd.DataFrame:
        """Standard errors of `cofeatures`, zero where an entry is fixed."""
        self._check_unique()
        return self._stderr("cofeatures")

    @property
    def loadings(self) -> pd.DataFrame:
        """ξ: each equation's weight on the components, normalised on the remaining series."""
        loadings = normalized_complement(self._fit.cofeatures, self._fit.cofeature_rows)
        return pd.DataFrame(loadings, self.names, self._fit.component_names)

    @property
    def components(self) -> pd.DataFrame:
        """The common non-linear components over time."""
        fit = self._current
        values = fit.spec.terms.in_user_units(fit.vecm.history) @ self._fit.eta
        return pd.DataFrame(values, fit.vecm.dates, self._fit.component_names)

    @property
    def psi(self) -> pd.DataFrame:
        """Ψ of (2): a row for each equation, and a column for each row of `vectors`."""
        return self._labelled("psi")

    @property
    def stderr_psi(self) -> pd.DataFrame:
        """Standard errors of `psi`."""
        return self._stderr("psi")

"""The interface of statsmodels' likelihood results, on labelled parameters."""

import copy
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from patsy import DesignInfo, PatsyError
from scipy import stats
from statsmodels.base.model import LikelihoodModelResults

from smconon.base.model import CommonFeatureModel, P
from smconon.base.results import CommonFeatureResults, E
from smconon.inputs import options
from smconon.numerics.linalg import Array


class LabelledLikelihood(CommonFeatureResults[P, E], LikelihoodModelResults):
    """Inference on `params`, for results that supply `params`, `llf`, `nobs` and a covariance."""

    #: Always 1, so that `normalized_cov_params` is the covariance itself.
    scale = 1.0
    _use_t = False
    #: The standard errors suppose errors of constant variance.
    cov_type = "nonrobust"

    @cached_property
    def normalized_cov_params(self) -> pd.DataFrame:
        raise NotImplementedError

    @cached_property
    def model(self) -> CommonFeatureModel[P]:
        """The model, with this fit's own parameter names."""
        # statsmodels reads the names from the model, where a second fit would replace them.
        model = copy.copy(self._model)
        model.data = copy.copy(model.data)
        model.data.param_names = list(self.params.index)
        return model

    @property
    def df_resid(self) -> int:
        """The number of observations on all series, less `df_model`."""
        return self.nobs * self._data.n - len(self.params)

    @property
    def bse(self) -> pd.Series:
        """Standard errors of `params`."""
        return pd.Series(np.sqrt(np.diag(self.normalized_cov_params)), self.params.index)

    @property
    def tvalues(self) -> pd.Series:
        """`params` over their standard errors."""
        return self.params / self.bse

    @property
    def _reference(self) -> Any:
        return stats.t(self.df_resid) if self.use_t else stats.norm

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values of `tvalues`: normal, or Student's t if ``use_t`` is set."""
        return pd.Series(2 * self._reference.sf(np.abs(self.tvalues)), self.params.index)

    def conf_int(self, alpha: float = 0.05, cols: Any = None) -> pd.DataFrame:
        """The intervals that match `pvalues`, with their ends in columns 0 and 1.

        `cols` picks some parameters, by their positions or their names.
        """
        margin = self._reference.isf(options.probability("alpha", alpha) / 2) * self.bse
        table = pd.DataFrame({0: self.params - margin, 1: self.params + margin})
        if cols is None:
            return table
        if isinstance(cols, tuple | str):
            cols = [cols] if isinstance(cols, str) else list(cols)
        if np.iterable(cols) and any(isinstance(col, str) for col in cols):
            return table.loc[options.series_among("cols", cols, list(table.index))]
        return table.iloc[cols]

    @property
    def _on_arrays(self) -> LikelihoodModelResults:
        """The same estimates as arrays, which statsmodels' own methods need."""
        cov = self.normalized_cov_params.to_numpy()
        plain = LikelihoodModelResults(self.model, self.params.to_numpy(), cov)
        plain.use_t, vars(plain)["df_resid"] = self.use_t, self.df_resid
        return plain

    def cov_params(self, *args: Any, **kwargs: Any) -> Any:
        """The covariance of `params`. Arguments are those of statsmodels' method."""
        if args or kwargs:
            return self._on_arrays.cov_params(*args, **kwargs)
        return self.normalized_cov_params.copy()

    def _constraints(self, r_matrix: Any) -> tuple[Array, Array]:
        try:
            parsed = DesignInfo(list(self.params.index)).linear_constraint(r_matrix)
        except PatsyError as error:
            raise ValueError(
                f"Cannot read the constraint: {error}\nThe names are those in params.index."
            ) from error
        return parsed.coefs, parsed.constants

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """Test linear constraints on `params` one at a time, as statsmodels' method does."""
        cov_p = None if cov_p is None else np.asarray(cov_p)
        return self._on_arrays.t_test(self._constraints(r_matrix), cov_p, use_t)

    def wald_test(
        self,
        r_matrix: Any,
        cov_p: Any = None,
        invcov: Any = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool = True,
    ) -> Any:
        """Test linear constraints on `params` jointly, as statsmodels' method does."""
        plain, (weights, targets) = self._on_arrays, self._constraints(r_matrix)
        cov_p = None if cov_p is None else np.asarray(cov_p)
        if invcov is None:
            # statsmodels would take a constraint in small units for a redundant one.
            errors = np.sqrt(np.diag(plain.cov_params(weights, cov_p=cov_p)))[:, None]
            weights, targets = weights / errors, targets / errors
        return plain.wald_test((weights, targets), cov_p, invcov, use_f, df_constraints, scalar)

    def wald_test_terms(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Does not apply to a system of equations. Use `wald_test`."""
        raise NotImplementedError(
            "wald_test_terms does not apply: in a system, a formula's term is no single block "
            "of params. Name the parameters in wald_test."
        )

    def t_test_pairwise(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Does not apply to a system of equations. Use `t_test`."""
        raise NotImplementedError(
            "t_test_pairwise does not apply: in a system, a category has a coefficient in every "
            "equation. Name the parameters in t_test."
        )

    def remove_data(self) -> NoReturn:
        """Does not apply: the results are computed from their data on demand."""
        raise NotImplementedError(
            "remove_data does not apply: the results are computed from their data on demand. "
            "They keep only the columns that the model used."
        )

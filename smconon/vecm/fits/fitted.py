"""The arrays that follow from an estimate of an error-correction model."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import numpy as np
import pandas as pd

from smconon.base.specification import Estimate
from smconon.inference.leverage import RestoredShocks
from smconon.inference.wild import WildBootstrap
from smconon.inputs.sample import Sample
from smconon.numerics.linalg import (
    Array,
    divide_upper,
    log_det_moments,
    t,
    triangular,
    with_positive_diagonal,
)
from smconon.numerics.recursion import companion
from smconon.vecm.fits.parameters import Block, Parameters, vectors_block
from smconon.vecm.future.regressors import Future
from smconon.vecm.specification import VecmSpecification
from smconon.vecm.unrestricted.regression import VecmRegression

SpecT = TypeVar("SpecT", bound=VecmSpecification, covariant=True)
EstimateT = TypeVar("EstimateT", bound=Estimate, covariant=True)


@dataclass(frozen=True)
class FittedVecm(Generic[SpecT, EstimateT]):
    """A specification and its estimate. Each family supplies what is not implemented here.

    A fit that was carried to other rows has the original as its `source`. It serves only for what
    has a value on each date, and for forecasts.
    """

    spec: SpecT
    estimate: EstimateT
    source: Any = field(default=None, kw_only=True)

    @property
    def as_estimated(self) -> Self:
        return self.source or self

    def carried_to(self, sample: Sample, n_before: int) -> Self:
        """The same coefficients on other rows."""
        vecm = self.vecm.on_sample(sample, n_before)
        return replace(self, spec=self.spec.on_regression(vecm), source=self)

    @property
    def vecm(self) -> VecmRegression:
        return self.spec.vecm

    @cached_property
    def coefs(self) -> Array:
        """The coefficients, (regressors, n), of the design's columns."""
        raise NotImplementedError

    @cached_property
    def parameters(self) -> Parameters:
        """The free parameters, from which the reported matrices and their errors follow."""
        raise NotImplementedError

    @property
    def n_dynamic(self) -> int:
        """The number of parameters spent on the linear effect of the series' past."""
        raise NotImplementedError

    def regressors(self) -> Array:
        """The columns that the residuals were fitted to."""
        raise NotImplementedError

    def process(self) -> WildBootstrap:
        """The fitted process, from which the bootstrap and simulations draw."""
        raise NotImplementedError

    def reestimator(self) -> tuple[list[str], Callable[[Array], Array]]:
        """Names among `params`, and a function that estimates them on a stack of samples."""
        raise NotImplementedError

    def columns_of(self, levels: Array) -> Array:
        """The design of a stack of samples, with any terms and weights."""
        return self.vecm.design.columns(levels)

    def refitted_coefs(self, factor: Array) -> Array:
        """`coefs` for a stack of replications."""
        raise NotImplementedError

    def residual_moments(self, factor: Array) -> Array:
        """The residuals' moments, (samples, n, n), of the same model on a stack of replications."""
        coefs = self.refitted_coefs(factor)
        resid = factor[..., self.vecm.design.changes] - factor[..., : coefs.shape[-2]] @ coefs
        return t(resid) @ resid

    def process_into(self, future: Future, **inputs: Any) -> WildBootstrap:
        """The process, on the sample's rows and those that follow with these outside series."""
        process = self.process()
        return replace(process, design=process.design.followed_by(future.design(**inputs)))

    @cached_property
    def resid(self) -> Array:
        return self.vecm.residuals(self.coefs)

    @cached_property
    def residual_factor(self) -> Array:
        """The triangular factor of the weighted residuals' covariance."""
        return residual_factor(self.vecm.factor, self.coefs, self.vecm.design.nobs)

    @cached_property
    def shock_factor(self) -> Array:
        """The same for the residuals in the data's units, which is an average over the dates."""
        if self.source is not None:
            return self.source.shock_factor
        vecm = self.vecm
        if not vecm.design.weighted:
            return self.residual_factor
        return residual_factor(vecm.unweighted_columns(), self.coefs, vecm.design.nobs)

    @property
    def llf(self) -> float:
        factor = self.as_estimated.residual_factor
        llf = float(self.vecm.design.loglike(log_det_moments(factor), self.vecm.weights))
        if self.source is None:
            return llf
        # Only on their own sample do the standardised residuals have a mean square of 1.
        standardised = divide_upper(self.vecm.weighted(self.resid), factor)
        return llf - float((standardised**2 - 1).sum()) / 2

    def roots(self, coefs: Array) -> Array:
        """The roots of the VAR in levels with these linear coefficients, largest first."""
        scales = self.vecm.data.scales
        standardised = self.vecm.design.var_coefs(coefs) * scales / scales[:, None]
        roots = np.linalg.eigvals(companion(standardised))
        return roots[np.argsort(-np.abs(roots), kind="stable")]

    @cached_property
    def shocks(self) -> RestoredShocks:
        """The residuals, corrected for leverage, that bootstrap intervals and bands draw from."""
        return RestoredShocks.of(self.resid, self.regressors())

    def vectors_block(self) -> Block:
        """The feature's vectors as parameters. Vectors that are not identified have none."""
        spec = self.spec
        estimate = self.estimate
        vectors = estimate.vectors(spec)
        if not spec.is_unique(estimate.count):
            return Block.with_free_rows(vectors[:, :0], spec.vector_rows, [])
        scales = np.linalg.norm(spec.combined, axis=0)
        return vectors_block(vectors, spec.vector_rows, estimate, scales)

    @property
    def named(self) -> dict[str, Array]:
        """The identified parameters of every hypothesis that the fit imposes."""
        return dict(zip(self.estimate.identified, self.estimate.centred()[1], strict=True))

    @cached_property
    def params(self) -> pd.Series:
        values = self.parameters.entries(self.parameters.matrices, self.named)
        return pd.Series(values, self.parameters.names, dtype=float)

    def covariance(self) -> Array:
        return self.parameters.cov()

    def covariance_of(self, regressors: Array) -> Array:
        """The covariance of these rows of `coefs`, taken row after row."""
        size = self.parameters.size
        slopes = self.parameters.slopes()["coefs"][:, regressors]
        slopes = slopes.reshape(size, len(regressors) * self.vecm.data.n)
        return slopes.T @ self.covariance()[:size, :size] @ slopes


def residual_factor(factor: Array, coefs: Array, nobs: int, fast: bool = False) -> Array:
    """The upper-triangular R, (..., n, n), for which R'R is the residuals' covariance.

    `factor` holds the design's columns, or their triangular factor.
    """
    regressors = coefs.shape[-2]
    resid = factor[..., regressors:] - factor[..., :regressors] @ coefs
    return with_positive_diagonal(triangular(resid, fast)) / np.sqrt(nobs)

"""From residuals to shocks: the impact matrix B, and the long-run effects."""

from dataclasses import dataclass
from itertools import combinations, islice
from typing import Any, NamedTuple

import numpy as np

from smconon.inputs import options
from smconon.inputs.warnings import EstimationWarning, warn
from smconon.numerics.linalg import (
    Array,
    diagonal,
    hstack,
    orthonormal,
    other_rows,
    t,
)
from smconon.vecm.fits.linear import AnyLinearVecm

#: Each identification, and what a summary calls its shocks.
SCHEMES = {
    "cholesky": "orthogonal",
    "permanent": "permanent or transitory",
    "generalized": "generalised",
}
# Bounds on the smallest singular value of the last series' rows, in orthonormal bases of the
# standardised α and β. Below the first an order is refused, and below the second it is weak.
_SINGULAR = 1e-6
_WEAK = 0.02


class _OrderFault(NamedTuple):
    """The parts of a message: these `series` cannot do this `task`, and the `cure`."""

    series: str
    task: str
    cure: str


@dataclass(frozen=True)
class Identification:
    """One of `SCHEMES`, with the series in an `order`, by position."""

    fit: AnyLinearVecm
    scheme: str
    order: list[int]

    @classmethod
    def checked(cls, fit: AnyLinearVecm, scheme: str | None, order: Any) -> "Identification":
        """Validate the user's keywords. Series that `order` leaves out follow those it names."""
        scheme = "cholesky" if scheme is None else scheme
        names = fit.vecm.data.names
        first = [names.index(name) for name in options.series_among("order", order, names)]
        if options.one_of("identification", scheme, SCHEMES) == "generalized" and first:
            raise ValueError("Generalised responses need no order. Leave it out.")
        identification = cls(fit, scheme, first + other_rows(len(names), first))
        if scheme == "permanent":
            fit.check_stable()
            identification.check_order()
            # A weak order gives a warning only if the user chose it. Reports mention it anyway.
            weak_choice = identification.weak_order() if first else []
            for caution in identification.fragility() + weak_choice:
                warn(caution, EstimationWarning)
        return identification

    @property
    def trends(self) -> int:
        """The number of common trends, and so of permanent shocks."""
        return len(self.order) - self.fit.spec.coint_rank

    @property
    def names(self) -> list[str]:
        if self.scheme != "permanent":
            return self.fit.vecm.data.names
        counts = {"permanent": self.trends, "transitory": len(self.order) - self.trends}
        return [f"{kind}{i + 1}" for kind, count in counts.items() for i in range(count)]

    @property
    def cautions(self) -> list[str]:
        return self.fragility() + self.weak_order()

    def fragility(self) -> list[str]:
        """A caution if the long-run effects rest on a root that is close to 1."""
        if self.scheme != "permanent" or not self.fit.is_nearly_unstable:
            return []
        return [
            f"The permanent shocks are fragile: besides its unit roots the system has a root of "
            f"{self.fit.largest_root:.4f}, which this sample cannot tell from 1. "
            f"{self.fit.cure_for_root('Try a lower coint_rank, or a trend inside the relations.')}"
        ]

    @property
    def heading(self) -> str:
        order = ", ".join(self.fit.vecm.data.names[i] for i in self.order)
        if self.weak_order():
            order += " (which hardly identifies them)"
        return {
            "cholesky": f"recursive (Cholesky) shocks, in the order {order}",
            "permanent": f"permanent and transitory shocks, in the order {order}",
            "generalized": "generalised shocks",
        }[self.scheme]

    def in_words(self) -> str:
        names = [self.fit.vecm.data.names[i] for i in self.order]
        if self.scheme == "generalized":
            return (
                "Each shock is one standard deviation of a residual, with the others at their "
                "expected values given it (Pesaran and Shin 1998). The shocks are correlated."
            )
        if self.scheme == "cholesky":
            return f"The shocks are recursive on impact, in the order {', '.join(names)}."
        first = ", ".join(names[: self.trends]) or "no series"
        last = ", ".join(names[self.trends :]) or "no series"
        return (
            f"The permanent shocks are recursive in their long-run effects on {first}, and the "
            f"transitory ones in their impact on {last} (King, Plosser, Stock and Watson 1991)."
        )

    def impact(self, coefs: Array, root: Array) -> Array:
        """B, (..., n, n), for the residuals' covariance root·root'."""
        if self.scheme == "generalized":
            return root @ t(root) / np.linalg.norm(root, axis=-1)[..., None, :]
        if self.scheme == "cholesky":
            return _recursive(root, root, self.order)[..., np.argsort(self.order)]
        # In whitened coordinates the transitory shocks span α, and the permanent ones the rest.
        alpha, _ = self._spaces(coefs)
        axes = np.linalg.qr(np.linalg.solve(root, alpha), mode="complete")[0]
        transitory, permanent = np.split(root @ axes, [alpha.shape[-1]], axis=-1)
        lasting = self.long_run(coefs) @ permanent
        return hstack(
            _recursive(permanent, lasting, self.order[: self.trends]),
            _recursive(transitory, transitory, self.order[self.trends :]),
        )

    def long_run(self, coefs: Array) -> Array:
        """C = β⊥(α⊥'(I - ΣΓ)β⊥)⁻¹α⊥', the lasting effect of each residual."""
        design = self.fit.vecm.design
        scales = self.fit.vecm.data.scales
        n = len(self.order)
        lags = t(coefs[..., design.lags, :].reshape(*coefs.shape[:-2], -1, n, n).sum(axis=-3))
        # C is the corner of the inverse of [[I - ΣΓ, α], [β', 0]].
        alpha, beta = self._spaces(coefs)
        top = hstack(np.eye(n) - lags * scales / scales[:, None], alpha / scales[:, None])
        rank = beta.shape[-1]
        bottom = hstack(t(beta) * scales, np.zeros((*beta.shape[:-2], rank, rank)))
        bordered = np.concatenate([top, bottom], axis=-2)
        corner = np.linalg.solve(bordered, np.eye(bordered.shape[-1], n))[..., :n, :]
        return corner * scales[:, None] / scales

    def _spaces(self, coefs: Array) -> tuple[Array, Array]:
        """Bases of α and of β's rows for the series."""
        scales = self.fit.vecm.data.scales[:, None]
        rank = self.fit.spec.coint_rank
        left, _, right = np.linalg.svd(
            coefs[..., self.fit.vecm.design.levels, :] * scales / scales.T
        )
        return t(right)[..., :rank] * scales, left[..., :rank] / scales

    def check_order(self) -> None:
        """Refuse an order that cannot identify the permanent and transitory shocks."""
        fault = self._fault_of_order(_SINGULAR)
        if fault is not None:
            raise ValueError(
                f"This order cannot identify the shocks: {fault.series} cannot {fault.task}. "
                f"{fault.cure}"
            )

    def weak_order(self) -> list[str]:
        """A caution if the order only just identifies the permanent and transitory shocks."""
        if self.scheme != "permanent":
            return []
        fault = self._fault_of_order(_WEAK)
        if fault is None:
            return []
        return [
            f"This order hardly identifies the shocks, so their signs and bands are unreliable: "
            f"{fault.series} can barely {fault.task}. {fault.cure}"
        ]

    def _fault_of_order(self, least: float) -> _OrderFault | None:
        """What is wrong with the order, if anything, and which order would do better.

        The rows of the last `coint_rank` series must be far from singular in both α and β: their
        smallest singular values must exceed `least`.
        """
        names = self.fit.vecm.data.names
        scales = self.fit.vecm.data.scales[:, None]
        alpha, beta = self._spaces(self.fit.coefs)
        bases = orthonormal(alpha / scales), orthonormal(beta * scales)
        last = self.order[self.trends :]

        def singular_values(rows: list[int]) -> list[float]:
            return [np.linalg.svd(x[rows], compute_uv=False).min(initial=1) for x in bases]

        if min(singular_values(last)) > least:
            return None
        choices = map(list, islice(combinations(self.order[::-1], len(last)), 20_000))
        best = max(choices, key=lambda rows: min(singular_values(rows)))[::-1]
        first = [i for i in self.order if i not in best]
        better_order = [names[i] for i in first + best]
        cure = f"Try order={better_order!r}."
        if min(singular_values(best)) <= least:
            cure = "No order does better. Use identification='cholesky'."
        if singular_values(last)[0] <= least:
            rows = last
            task = "adjust to every relation, as when one is weakly exogenous"
        else:
            rows = self.order[: self.trends]
            task = "carry every trend, as when one is stationary"
        return _OrderFault(options.quoted(names[i] for i in rows), task, cure)


def _recursive(impact: Array, effects: Array, rows: list[int]) -> Array:
    """The shocks, rotated so that these rows of their effects are lower triangular and positive."""
    rotation, triangle = np.linalg.qr(t(effects[..., rows, :]))
    return impact @ rotation * np.sign(diagonal(triangle))[..., None, :]

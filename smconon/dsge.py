"""What a DSGE model implies for common cycles (Christensen, Hurn and Pagan 2009, section 6).

The model's variables ψ are stationary: each is an integrated variable less technology a, or a
variable that was stationary to begin with. Technology grows as Δa(t) = ρ_a Δa(t-1) + ε_a(t), and
the other shocks follow e(t) = Φ_e e(t-1) + ε_e(t).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag, null_space, ordqz

from smconon.hypotheses.normalize import Span
from smconon.inputs import options
from smconon.inputs.sample import check_names
from smconon.inputs.warnings import SmcononWarning, warn
from smconon.numerics.linalg import (
    Array,
    independent_columns,
    least_squares,
    normalized,
)
from smconon.numerics.recursion import largest_root, state_transition
from smconon.reports import phrases
from smconon.reports.report import Report
from smconon.reports.summary import Summary, Table, relations_table
from smconon.storage.records import storable

__all__ = ["ImpliedVECM", "Solution", "open_economy", "solve"]

_RANK_TOLERANCE = 1e-9


@storable("implied_vecm")
@dataclass(frozen=True, repr=False, eq=False)
class ImpliedVECM(Report):
    """The VECM (29) of a solved model: Δz(t) = αβ'z(t-1) + A₁Δz(t-1) + impact·ε(t).

    Attributes
    ----------
    alpha, beta, gamma : DataFrame
        The adjustment coefficients α, the cointegrating vectors β and the coefficients A₁ of the
        lagged differences. Each has a row for each variable and one for technology.
    impact : DataFrame
        The effect of each innovation: those of e, then that of technology.
    vectors : DataFrame
        The cofeature vectors that the theory implies, ready for ``test_restriction``: the
        combinations of Δz that the past cannot predict. Those that remove α and A₁ come first.
        With fewer shocks than variables the lags can be collinear, and then there are more.
    rank : int
        The rank of the short-run matrix [A₁, α].

    Examples
    --------
    >>> from smconon import dsge
    >>> dsge.open_economy().to_vecm().rank, dsge.open_economy(rho_a=0).to_vecm().rank
    (6, 5)
    """

    alpha: pd.DataFrame
    beta: pd.DataFrame
    gamma: pd.DataFrame
    impact: pd.DataFrame
    vectors: pd.DataFrame
    _rank: int | None = None

    @property
    def rank(self) -> int:
        """The rank of Φ = [A₁, α]': the number of common cycles, unless the lags are collinear."""
        return len(self.vectors) - self.vectors.shape[1] if self._rank is None else self._rank

    def summary(self) -> Summary:
        """Tabulate α, A₁ and the cofeature vectors.

        Returns
        -------
        Summary
            The tables, with notes on the rank and on any shortage of shocks.
        """
        tables = [
            Table(title, ["", *frame], phrases.rows(frame.index, frame.round(12)))
            for title, frame in (
                ("Adjustment, alpha", self.alpha),
                ("Lagged differences, A1", self.gamma),
            )
        ]
        n, count = self.vectors.shape
        if count:
            tables.append(relations_table("Cofeature vectors", self.vectors))
        implied = phrases.counted(count, "cofeature vector")
        notes = [f"The short-run matrix has rank {self.rank}, and the theory implies {implied}."]
        too_few_shocks = len(independent_columns(self.impact.to_numpy().T)) < n
        if too_few_shocks:
            notes.append(
                "The model has fewer shocks than variables, counting only independent ones, so its "
                "errors have a singular covariance, and its lags can be collinear."
            )
        # Older files have no rank, and hold only the vectors that remove the short-run matrix.
        if self._rank is None and too_few_shocks:
            notes.append("More combinations may be unpredictable: call to_vecm() again.")
        elif count > n - self.rank:
            notes.append(
                f"From v{n - self.rank + 1} on, the vectors do not remove the short-run matrix. "
                "What they leave of it cancels among the lags, so they cannot be predicted."
            )
        return Summary(tables, notes)


@storable("dsge_solution")
@dataclass(frozen=True, eq=False)
class Solution:
    """A solved model, (25): ψ(t) = D₁ψ(t-1) + D_a Δa(t) + D_e e(t).

    Parameters
    ----------
    D1 : array_like, (m, m)
        The coefficients of the lagged variables.
    Da : array_like, (m,)
        The effect of technology growth on each variable.
    De : array_like, (m, shocks)
        The effects of the other shocks e.
    Phi_e : array_like, (shocks, shocks)
        The autoregressive matrix of e.
    rho_a : float
        The autocorrelation of technology growth.
    names : sequence of str, optional
        The variables as they appear in the data: "output", not output less technology. By
        default they are y1, y2, ...
    stationary : sequence of str, optional
        The variables that are stationary without technology subtracted. By default none is.
    technology : str, default "a"
        The name of technology.

    Attributes
    ----------
    D1, Da, De, Phi_e : ndarray
        The coefficients, as arrays of floats with the shapes above.
    rho_a : float
        The autocorrelation of technology growth.
    names, stationary : list of str
        The names of all m variables, and of the stationary ones.
    technology : str
        The name of technology.

    See Also
    --------
    solve : Finds the solution from a model's structural equations.

    Examples
    --------
    >>> from smconon import dsge
    >>> solution = dsge.Solution([[0.5]], [-0.3], [[1.0]], [[0.0]], rho_a=0.0, names=["c"])
    >>> solution.to_vecm().vectors["v1"].to_dict()
    {'c': 0.0, 'a': 1.0}
    """

    D1: Any
    Da: Any
    De: Any
    Phi_e: Any
    rho_a: float
    names: Sequence[str] = ()
    stationary: Sequence[str] = ()
    technology: str = "a"

    def __post_init__(self) -> None:
        m = len(np.atleast_2d(self.D1))
        shocks = len(np.atleast_2d(self.Phi_e))
        shapes = {"D1": (m, m), "Da": (m,), "De": (m, shocks), "Phi_e": (shocks, shocks)}
        checked: dict[str, Any] = {
            name: _array(name, getattr(self, name), shape) for name, shape in shapes.items()
        }
        checked["rho_a"] = float(_array("rho_a", self.rho_a, ()))
        names = list(self.names) or [f"y{i + 1}" for i in range(m)]
        checked["names"] = names
        if len(names) != m:
            raise ValueError(f"names has {len(names)} entries, but D1 has {m} variables.")
        check_names([*names, self.technology])
        stationary = [self.stationary] if isinstance(self.stationary, str) else self.stationary
        checked["stationary"] = [options.one_of("stationary", name, names) for name in stationary]
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def to_vecm(self) -> ImpliedVECM:
        """Write the solution as a VECM in the variables' levels and technology.

        This follows (26) to (31) of Christensen, Hurn and Pagan (2009).

        Returns
        -------
        ImpliedVECM
            The VECM's coefficients, and the cofeature vectors that they imply.

        Raises
        ------
        ValueError
            If the autocorrelated shocks cannot be recovered from the variables, so that no VECM
            of finite order exists.

        Warns
        -----
        SmcononWarning
            If the solution is not stable.
        """
        m, shocks = self.De.shape
        root = largest_root(block_diag(self.D1, self.Phi_e, self.rho_a))
        if root >= 1 - _RANK_TOLERANCE:
            warn(
                f"D1, Phi_e or rho_a has a root of modulus {root:.3g}, so the relations of this "
                "VECM are not stationary. Use the model's stable solution, as solve gives it.",
                SmcononWarning,
            )
        # A shock with no memory leaves no trace in the next period, and need not be recovered.
        lagged_effects = self.De @ self.Phi_e
        hidden_shocks = null_space(self.De, _RANK_TOLERANCE)
        if np.abs(lagged_effects @ hidden_shocks).max(initial=0) > _RANK_TOLERANCE:
            raise ValueError(
                "The shocks cannot be recovered from the variables, since De has dependent "
                "columns, so there is no VECM of finite order. Add variables or merge shocks."
            )
        # D_e e(t) is a VAR(1) with this matrix. Substituting it out leaves a VAR(2),
        # ψ(t) = H₁ψ(t-1) + H₂ψ(t-2) + H₃Δa(t-1) + innovations.
        persistence = lagged_effects @ np.linalg.pinv(self.De, _RANK_TOLERANCE)
        H1 = self.D1 + persistence
        H2 = -persistence @ self.D1
        H3 = self.Da * self.rho_a - persistence @ self.Da
        integrated = np.array([name not in self.stationary for name in self.names], float)
        beta = np.vstack([np.eye(m), -integrated])
        technology = np.eye(m + 1)[m]

        def in_levels(psi_rows: Array, technology_row: Array) -> Array:
            """Coefficients in the equations for Δz, from those in the equations for Δψ and Δa."""
            return np.vstack([psi_rows + np.outer(integrated, technology_row), technology_row])

        alpha = in_levels(H1 + H2 - np.eye(m), np.zeros(m))
        gamma = in_levels(np.outer(H3, technology) - H2 @ beta.T, self.rho_a * technology)
        impact = in_levels(np.column_stack([self.De, self.Da]), np.eye(shocks + 1)[shocks])
        # Each variable is scaled by the size of its innovations, so that the rank is free of units.
        units = np.linalg.norm(impact, axis=1)
        units[units <= 1e-14 * units.max()] = 1
        slopes = np.hstack([gamma * units, alpha * units[:m]]) / units[:, None]
        states = _reachable_states(
            slopes, beta * units[:, None] / units[:m], impact / units[:, None]
        )
        vectors, rank = _cofeatures(slopes, states, units)

        names = [*self.names, self.technology]
        ec = [f"ec{i + 1}" for i in range(m)]
        # Adding 0.0 turns -0.0 into 0.0.
        return ImpliedVECM(
            pd.DataFrame(alpha, names, ec),
            pd.DataFrame(beta + 0.0, names, ec),
            pd.DataFrame(gamma, names, [f"L1.{name}" for name in names]),
            pd.DataFrame(impact, names, [*(f"e{i + 1}" for i in range(shocks)), self.technology]),
            pd.DataFrame(vectors + 0.0, names, [f"v{i + 1}" for i in range(vectors.shape[1])]),
            rank,
        )


def _cofeatures(slopes: Array, states: Array, units: Array) -> tuple[Array, int]:
    """The cofeature vectors in the data's units, (m + 1, count), and the rank of the slopes.

    The vectors that remove the slopes [A₁, α] come first. The others remove them only on the
    `states` that the system can reach.
    """

    def normalised(space: Array) -> tuple[Array, list[int]]:
        space = np.where(np.abs(space) < _RANK_TOLERANCE, 0, space) / units[:, None]
        rows = Span(space, units).workable_rows(list(range(space.shape[1])))
        return normalized(space, rows), rows

    first, rows = normalised(null_space(slopes.T, _RANK_TOLERANCE))
    # Zeros on the rows that normalise the first vectors keep the others independent of them.
    conditions = np.hstack([slopes @ states, np.eye(len(slopes))[:, rows]])
    others, _ = normalised(null_space(conditions.T, _RANK_TOLERANCE))
    return np.hstack([first, others]), len(slopes) - len(rows)


def _reachable_states(slopes: Array, beta: Array, impact: Array) -> Array:
    """An orthonormal basis of the values of [Δz, β'z] that shocks can bring about."""
    transition, entry = state_transition(slopes, beta, 1)
    basis = np.empty((len(entry), 0))
    new = entry @ impact
    while new.size:
        floor = _RANK_TOLERANCE * max(float(np.linalg.norm(new, 2)), 1)
        # One pass of Gram-Schmidt leaves rounding error that a second removes.
        for _ in range(2):
            new = new - basis @ (basis.T @ new)
        axes, sizes, _ = np.linalg.svd(new, full_matrices=False)
        basis = np.hstack([basis, axes[:, sizes > floor]])
        new = transition @ axes[:, sizes > floor]
    return basis


def _array(name: str, value: Any, shape: tuple[int, ...]) -> Array:
    """The argument as finite floats of this shape. Axes of length 1 may be left out."""
    array = np.array(value, dtype=float)
    if [size for size in array.shape if size != 1] != [size for size in shape if size != 1]:
        raise ValueError(f"{name} must have the shape {shape}, not {array.shape}.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must hold finite numbers only.")
    return array.reshape(shape)


def solve(
    B0: Any, B1: Any, C1: Any, G1: Any, G2: Any, Phi_e: Any, rho_a: float, **labels: Any
) -> Solution:
    """The stable solution of B₀ψ(t) = B₁ψ(t-1) + C₁E ψ(t+1) + G₁e(t) + G₂Δa(t), by QZ.

    Parameters
    ----------
    B0, B1, C1 : array_like, (m, m)
        The coefficients of the current, lagged and expected future variables, with a row for
        each equation.
    G1 : array_like, (m, shocks)
        The coefficients of the shocks e.
    G2 : array_like, (m,)
        The coefficients of technology growth.
    Phi_e : array_like, (shocks, shocks)
        The autoregressive matrix of e. Its eigenvalues must lie inside the unit circle.
    rho_a : float
        The autocorrelation of technology growth, between -1 and 1.
    **labels
        `names`, `stationary` and `technology`, as for `Solution`.

    Returns
    -------
    Solution
        The variables in terms of their first lag and the current shocks.

    Raises
    ------
    ValueError
        If the model is indeterminate, or has no stable solution.

    Examples
    --------
    >>> from smconon import dsge
    >>> dsge.solve(1, 0, 0.5, 1, 0, Phi_e=0.8, rho_a=0).De.round(4)
    array([[1.6667]])
    """
    options.known_keywords(labels, ("names", "stationary", "technology"))
    m = len(np.atleast_2d(B0))
    shocks = len(np.atleast_2d(Phi_e))
    B0 = _array("B0", B0, (m, m))
    B1 = _array("B1", B1, (m, m))
    C1 = _array("C1", C1, (m, m))
    forcing = np.column_stack([_array("G1", G1, (m, shocks)), _array("G2", G2, (m,))])
    persistence = block_diag(_array("Phi_e", Phi_e, (shocks, shocks)), _array("rho_a", rho_a, ()))
    if largest_root(persistence) >= 1:
        raise ValueError("There is no stable solution: Phi_e or rho_a has a root of 1 or more.")
    D1 = _stable_transition(B0, B1, C1)
    # Matching the terms in the shocks: (B₀ - C₁D₁)D - C₁·D·persistence = forcing.
    system = np.kron(np.eye(shocks + 1), B0 - C1 @ D1) - np.kron(persistence.T, C1)
    effects = np.linalg.solve(system, forcing.ravel("F")).reshape(forcing.shape, order="F")
    return Solution(D1, effects[:, -1], effects[:, :-1], Phi_e, rho_a, **labels)


def _stable_transition(B0: Array, B1: Array, C1: Array) -> Array:
    """The solution of C₁D² - B₀D + B₁ = 0 whose roots lie inside the unit circle."""
    m = len(B0)
    zero = np.zeros((m, m))
    identity = np.eye(m)
    # In x(t) = [ψ(t-1), ψ(t)], the model without shocks is lead·E x(t+1) = current·x(t).
    current = np.block([[zero, identity], [-B1, B0]])
    lead = np.block([[identity, zero], [zero, C1]])
    # Dependent equations make every number a root, so an arbitrary one is tried.
    if len(independent_columns(current - np.sqrt(0.3) * lead, 1e-12)) < 2 * m:
        raise ValueError("The model is indeterminate: its equations are not independent.")

    def stable(numerators: Array, denominators: Array) -> Array:
        return np.abs(numerators) < (1 - 1e-9) * np.abs(denominators)

    *_, numerators, denominators, _, axes = ordqz(current, lead, sort=stable)
    count = int(stable(numerators, denominators).sum())
    if count > m:
        raise ValueError(
            f"The model is indeterminate: it has {count} stable roots where it needs {m}, so "
            "many stable solutions exist."
        )
    if count < m or np.linalg.svd(axes[:m, :m], compute_uv=False)[-1] < 1e-12:
        raise ValueError(
            f"The model has no stable solution from every starting point: it has {count} stable "
            f"roots, and needs {m} that span its variables."
        )
    return least_squares(axes[:m, :m].T, axes[m:, :m].T).T


def open_economy(**parameters: float) -> Solution:
    """The small open economy (32) to (39), after Lubik and Schorfheide (2007), solved.

    Parameters
    ----------
    **parameters
        Any of the following. The defaults are those of Christensen, Hurn and Pagan (2009),
        whose equation numbers are used here, with a discount factor of 0.99.

        - ``tau=0.5``, the intertemporal elasticity of substitution.
        - ``alpha=0.2``, the import share.
        - ``kappa=0.42``, the slope coefficient of the Phillips curve.
        - ``discount=0.99``, the discount factor.
        - ``rho_R=0.81``, the smoothing of the interest rate.
        - ``psi_1=1.62`` and ``psi_2=0.4``, the policy responses to inflation and output.
        - ``rho_q=0.57``, ``rho_y=0.92``, ``rho_pi=0.53`` and ``rho_a=0.29``, the
          autocorrelations of the change in the terms of trade, of foreign output, of foreign
          inflation and of technology growth.

    Returns
    -------
    Solution
        Its variables are output, inflation, depreciation, the interest rate and the change in the
        terms of trade. The shocks are to policy, the terms of trade, foreign output and foreign
        inflation.

    References
    ----------
    Christensen, T. M., Hurn, A. S. and Pagan, A. R. (2009). Detecting common dynamics in
    transitory components. NCER Working Paper 49.

    Lubik, T. A. and Schorfheide, F. (2007). Do central banks respond to exchange rate movements?
    A structural investigation. *Journal of Monetary Economics* 54, 1069-1087.

    Examples
    --------
    >>> from smconon import dsge
    >>> dsge.open_economy().D1[:4, 3].round(2).tolist()
    [-0.99, -1.04, -1.04, 0.42]
    """
    defaults = {
        "tau": 0.5, "alpha": 0.2, "kappa": 0.42, "discount": 0.99, "rho_R": 0.81, "psi_1": 1.62,
        "psi_2": 0.4, "rho_q": 0.57, "rho_y": 0.92, "rho_pi": 0.53, "rho_a": 0.29,
    }  # fmt: skip
    options.known_keywords(parameters, defaults)
    tau, alpha, kappa, discount, rho_R, psi_1, psi_2, rho_q, rho_y, rho_pi, rho_a = (
        defaults | parameters
    ).values()
    if not tau > 0:
        raise ValueError(f"tau is an elasticity of substitution and must be positive, not {tau!r}.")
    chi = tau + alpha * (2 - alpha) * (1 - tau)
    output, inflation, depreciation, rate, terms = range(5)
    policy_shock, terms_shock, foreign_output, foreign_inflation = range(4)
    B0 = np.eye(5)
    B1 = np.zeros((5, 5))
    C1 = np.zeros((5, 5))
    G1 = np.zeros((5, 4))
    G2 = np.zeros(5)

    # The IS curve, (32).
    B0[output, rate] = chi
    C1[output, [output, inflation, terms]] = 1, chi, alpha * chi
    G1[output, foreign_output] = (chi / tau - 1) * (rho_y - 1)
    G2[output] = chi * rho_a
    # The Phillips curve, (33).
    B0[inflation, [output, terms]] = -kappa / chi, alpha
    C1[inflation, [inflation, terms]] = discount, alpha * discount
    G1[inflation, foreign_output] = -kappa / chi * (1 - chi / tau)
    # Purchasing power parity, (34), taken to hold for the depreciation at t.
    B0[depreciation, [inflation, terms]] = -1, 1 - alpha
    G1[depreciation, foreign_inflation] = -1
    # The interest rate rule, (35).
    B0[rate, [inflation, output]] = -(1 - rho_R) * psi_1, -(1 - rho_R) * psi_2
    B1[rate, rate] = rho_R
    G1[rate, policy_shock] = 1
    # The terms of trade, (36).
    B1[terms, terms] = rho_q
    G1[terms, terms_shock] = 1

    names = ["output", "inflation", "depreciation", "rate", "terms_of_trade"]
    Phi_e = np.diag([0, 0, rho_y, rho_pi])
    return solve(B0, B1, C1, G1, G2, Phi_e, rho_a, names=names, stationary=names[1:])

import numpy as np
import pandas as pd
import pytest
from direct import residuals
from numpy.testing import assert_allclose

from smconon import CommonCycleVECM, SmcononWarning, dsge


def test_the_printed_solution_less_its_misprints():
    solution = dsge.open_economy()
    # Columns: R(-1), Δa(-1), Δq(-1), y*(-1), then the innovations to Δq, R, y* and a.
    ours = np.column_stack(
        [
            solution.D1[:, 3],
            0.29 * solution.Da,
            solution.D1[:, 4],
            0.92 * solution.De[:, 2],
            solution.De[:, [1, 0, 2]],
            solution.Da,
        ]
    )
    printed = [
        [-0.99, 0.05, 0.08, -0.20, 0.14, -1.2, -0.22, 0.17],
        [-1.04, 0.03, -0.01, 0.24, -0.018, -1.28, 0.26, 0.09],
        [-1.04, 0.03, -0.47, 0.24, -0.82, -1.28, 0.26, 0.09],
        [0.42, 0.01, 0.00, 0.06, 0.01, 0.51, 0.06, 0.04],
    ]
    half_a_digit = np.where(np.equal(printed, -1.2), 0.05, 0.0055)
    assert (np.abs(ours[:4] - printed) <= half_a_digit).all()
    assert (solution.to_vecm().rank, dsge.open_economy(rho_a=0).to_vecm().rank) == (6, 5)


def solved_paths(solution, shocks):
    psi, e, growth, a, rows = np.zeros(len(solution.D1)), np.zeros(len(solution.Phi_e)), 0, 0, []
    integrated = np.array([name not in solution.stationary for name in solution.names])
    for shock in shocks:
        e, growth = solution.Phi_e @ e + shock[:-1], solution.rho_a * growth + shock[-1]
        psi, a = solution.D1 @ psi + solution.Da * growth + solution.De @ e, a + growth
        rows.append([*(psi + integrated * a), a])
    return np.array(rows)


@pytest.mark.parametrize("rho_a", [0.29, 0.0])
def test_the_vecm_gives_the_same_paths(rho_a):
    solution = dsge.open_economy(rho_a=rho_a)
    vecm, shocks = solution.to_vecm(), np.random.default_rng(0).normal(size=(200, 5))
    alpha, beta, gamma, impact = (
        x.to_numpy() for x in (vecm.alpha, vecm.beta, vecm.gamma, vecm.impact)
    )
    path = [np.zeros(6)] * 2
    for shock in shocks:
        path.append(
            path[-1] + alpha @ beta.T @ path[-1] + gamma @ (path[-1] - path[-2]) + impact @ shock
        )
    assert_allclose(path[2:], solved_paths(solution, shocks), atol=1e-9)


def test_a_series_that_is_exactly_a_random_walk_is_a_cofeature():
    # Permanent income: c - a = ρ/(1 - ρ) Δa.
    vecm = dsge.Solution([[0]], [1.0], [[0]], [[0]], rho_a=0.5, names=["c"]).to_vecm()
    assert vecm.vectors.to_numpy().T.tolist() == [[1, 0]]
    assert "fewer shocks" in str(vecm.summary())


@pytest.mark.parametrize(
    ("solution", "count"),
    [
        (dsge.open_economy(), 1),
        (dsge.open_economy(rho_a=0), 2),
        (dsge.Solution([[0, 0], [0, 0.6]], [4, 0.3], [[0], [1]], 0.4, rho_a=0.8), 1),
        (dsge.Solution([[0, 0], [0, 0.6]], [4, 3e5], [[0], [1e6]], 0.4, 0.8, (), "y2"), 1),
        (dsge.Solution(np.zeros((2, 2)), [1, 1], [[0], [0]], 0, rho_a=0.5), 2),
        (dsge.Solution([[0.5, 0.1], [0, 0.3]], [-0.3, 0.2], np.eye(2), 0.4 * np.eye(2), 0.5), 0),
    ],
)
def test_the_vectors_are_all_that_simulated_paths_cannot_predict(solution, count):
    shocks = np.random.default_rng(0).normal(size=(200, len(solution.Phi_e) + 1))
    changes = np.diff(solved_paths(solution, shocks), axis=0)
    scales = changes.std(axis=0)
    # What the date's own shocks leave of a change was known before.
    predictable = residuals(changes / scales, shocks[1:])
    vectors = solution.to_vecm().vectors.to_numpy() * scales[:, None]
    assert np.linalg.matrix_rank(predictable, 1e-8) == len(scales) - count
    assert vectors.shape[1] == count
    assert_allclose(predictable @ vectors, 0, atol=1e-8)


def test_implied_vectors_go_straight_into_a_test():
    solution = dsge.Solution(
        [[0.5, 0.1], [0, 0.3]], [-0.3, 0.2], np.eye(2), np.diag([0.4, 0]), 0.0, ["c", "r"], ["r"]
    )
    vecm = solution.to_vecm()
    data = pd.DataFrame(
        solved_paths(solution, np.random.default_rng(0).normal(size=(500, 3))),
        columns=vecm.beta.index,
    )
    results = CommonCycleVECM(data, beta=vecm.beta).fit(reps=199)
    assert results.n_vectors == vecm.vectors.shape[1] == 1
    assert results.test_restriction(vecm.vectors).pvalue > 0.05


@pytest.mark.parametrize(("D1", "Phi_e", "rho_a"), [(1.5, 0, 0), (0.5, -1.5, 0), (0.5, 0, 1.5)])
def test_an_explosive_solution_is_warned_of(D1, Phi_e, rho_a):
    with pytest.warns(SmcononWarning, match="a root of modulus 1.5"):
        dsge.Solution(D1, 0.3, 1, Phi_e, rho_a).to_vecm()


def test_no_unique_stable_solution():
    with pytest.raises(ValueError, match="indeterminate"):
        dsge.open_economy(psi_1=0.5, psi_2=0)
    with pytest.raises(ValueError, match="no stable solution"):
        dsge.solve(1, 1.5, 0, 1, 0, 0, 0)
    with pytest.raises(ValueError, match="not independent"):
        dsge.solve(np.ones((2, 2)), np.zeros((2, 2)), np.zeros((2, 2)), [1, 1], [0, 0], 0, 0)
    with pytest.raises(ValueError, match="cannot be recovered"):
        dsge.Solution(0.5, 0, [[1, 1]], np.diag([0.5, 0.2]), 0).to_vecm()

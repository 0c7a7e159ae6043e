"""The cures offered by the rank test of a matrix and by the DSGE tools."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
from cures.advice import check_cure, heard, offers

from smconon import dsge, load, matrix_rank_test

ESTIMATE = np.array([[1.0, 2.0], [2.0, 4.1], [1.0, 0.0]])
rank_test = partial(matrix_rank_test, estimate=ESTIMATE, cov=np.eye(6))
# The last row of the estimate is fixed.
SINGULAR = np.diag([1.0, 1, 0, 1, 1, 0])


def implied(D1=0.5, Da=0.3, De=((1, 1),), Phi_e=((0.8, 0), (0, 0.2))):
    return dsge.Solution(D1, Da, De, Phi_e, rho_a=0).to_vecm().alpha


CURES = [
    *offers("complex", "Pass real", partial(rank_test, estimate=ESTIMATE + 0j),
            real={"estimate": ESTIMATE}),
    *offers("fixed row", "positive definite", partial(rank_test, cov=SINGULAR),
            out={"estimate": ESTIMATE[:2], "cov": np.eye(4)}),
    *offers("scaling", "non-singular", partial(rank_test, right=np.ones((2, 2))),
            regular={"right": np.tri(2)}),
    *offers("hidden shocks", "cannot be recovered", implied,
            variables={"D1": 0.5 * np.eye(2), "Da": [0.3, 0], "De": [[1, 1], [0, 1]]},
            merged={"De": 1, "Phi_e": 0.8}),
]  # fmt: skip


@pytest.mark.parametrize(("pattern", "situation", "cure"), CURES)
def test_the_cure_works(pattern, situation, cure):
    check_cure(pattern, situation, cure)


def test_an_implied_vecm_of_the_first_release_can_be_derived_again():
    old = load(Path(__file__).parents[1] / "saved/v1/implied_vecm.smconon")
    assert "to_vecm() again" in heard(lambda: old)
    new = dsge.open_economy(rho_a=0).to_vecm()
    assert "to_vecm() again" not in heard(lambda: new)
    assert new.rank == old.rank
    assert new.vectors.shape[1] > old.vectors.shape[1]

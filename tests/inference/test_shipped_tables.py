"""The tables of the two nonparametric papers' nulls, against fresh simulations."""

import numpy as np
import pytest
from scipy.stats import rankdata

from smconon import InducedOrderCoint, NonparamCotrend, simulate
from smconon.induced.nulls.paper import papers_nulls
from smconon.inference import engine
from smconon.inference.limits.bridge import bridge_limit
from smconon.inference.settings import Settings


def agrees(null, draws, left_tail=False):
    for signif in (0.01, 0.05, 0.5):
        value = np.quantile(draws, signif if left_tail else 1 - signif, method="nearest")
        share = np.mean(draws <= value if left_tail else draws >= value)
        assert null.pvalue(value) == pytest.approx(
            share, abs=4 * np.sqrt(share * (1 - share) / len(draws))
        )


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("dimension", [1, 2, 7])
def test_the_bridge_table(trend, dimension):
    shocks = np.random.default_rng(0).normal(size=(5000, 200, dimension))
    terms = np.linalg.qr(np.vander(np.arange(200), len(trend)))[0]
    bridges = (shocks - terms @ (terms.T @ shocks)).cumsum(axis=1) / 200
    agrees(
        bridge_limit(trend, dimension), np.linalg.eigvalsh(bridges.swapaxes(1, 2) @ bridges)[:, -1]
    )


@pytest.mark.parametrize(
    ("n", "nobs", "fixed"),
    [(2, 41, False), (2, 90, True), (4, 100, False), (2, 12, False), (2, 2500, False)],
)
def test_the_induced_table_between_and_beyond_its_lengths(n, nobs, fixed):
    walks = (
        np.random.default_rng(0)
        .normal(size=(min(10**7 // (n * nobs), 8000), nobs, n))
        .cumsum(axis=1)
    )
    ranks = rankdata(walks, axis=1) - (nobs + 1) / 2
    y, x = ranks[..., :1], ranks[..., 1:]
    index = x if fixed else x @ (np.linalg.pinv(x) @ y + 1e-9)
    gaps = (y - rankdata(index, axis=1) + (nobs + 1) / 2)[..., 0] / nobs
    nulls = papers_nulls(n, nobs, np.ones(1) if fixed else None, Settings("asymptotic"))
    agrees(nulls["ks"], np.abs(gaps).max(axis=1), left_tail=True)
    agrees(nulls["cvm"], (gaps**2).mean(axis=1), left_tail=True)


@pytest.mark.parametrize("signif", [1e-6, 0.01, 0.05, 0.3])
def test_tabulated_pvalues_and_critical_values_agree(signif):
    for null in papers_nulls(2, 80, None, Settings("asymptotic")).values():
        for value in np.arange(161) / 2 / 80:
            assert (value < null.critical_value(signif)) == (null.pvalue(value) <= signif)
    for null in (bridge_limit("c", 1), bridge_limit("ct", 3)):
        for value in np.geomspace(1e-3, 50, 100):
            assert (value > null.critical_value(signif)) == (null.pvalue(value) <= signif)


@pytest.mark.parametrize("cls", [NonparamCotrend, InducedOrderCoint])
def test_an_asymptotic_summary_simulates_nothing(cls, monkeypatch):
    monkeypatch.delattr(engine, "_run_chunk")
    assert "Conclusion" in str(
        cls(simulate.random_walks(77, 9)).fit(inference="asymptotic").summary()
    )

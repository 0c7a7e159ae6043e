import numpy as np
import pytest
from direct import VECMS, build
from numpy.testing import assert_allclose
from scipy.stats import chi2

from smconon import (
    CommonCycleVECM,
    CoNonLinearVECM,
    InducedOrderCoint,
    InferenceWarning,
    NonparamCotrend,
    simulate,
)
from smconon.conon.hypothesis_tests import null_process
from smconon.inference import settings
from smconon.inference.noise import Noise

REPS = 19


@pytest.fixture
def runs(monkeypatch):
    """The samples and the batched statistics of every simulation."""
    recorded, replicate = [], settings.replicate

    def recording(experiment, reps, seed, *args):
        draws = replicate(experiment, reps, seed, *args)
        recorded.append((experiment.draw(Noise(seed, 0, reps)), draws[:, 0]))
        return draws

    monkeypatch.setattr(settings, "replicate", recording)
    return recorded


def rank(count, **options):
    return lambda results: results.rank_test(**options).table.loc[count, "statistic"]


def restriction(H):
    return lambda results: results.test_restriction(H).statistic


EXOG = np.random.default_rng(0).normal(size=100)
LOOPS = [
    (CoNonLinearVECM, {}, {}, rank(1)),
    (CoNonLinearVECM, {"nonlinear": "neural", "exog": EXOG, "seasons": 4}, {}, rank(1)),
    (CoNonLinearVECM, {"transition": "time", "deterministic": "n"}, {}, rank(1)),
    (CoNonLinearVECM, {}, {}, restriction(["y1 - phi*y3", "y2 - y3"])),
    (CoNonLinearVECM, {}, {}, restriction("y1 - 0.8*y3")),
    (CommonCycleVECM, {"deterministic": "coli", "exog": EXOG, "seasons": 4}, {}, rank(1)),
    (CommonCycleVECM, {"beta": "y1 - y2", "deterministic": "ci"}, {}, rank(1, statistic="lm")),
    (CommonCycleVECM, {"form": "weak"}, {}, rank(1, statistic="svd")),
    (CommonCycleVECM, {}, {}, rank(1, statistic="md", cov_type="HC0")),
    (CommonCycleVECM, {}, {"method": "joint"}, rank(1)),
    (CommonCycleVECM, {}, {}, restriction(["y1 - phi*y3", "y2 + y3"])),
    (CommonCycleVECM, {}, {}, lambda results: results.test_strong_form().statistic),
    (CommonCycleVECM, {}, {}, lambda results: results.coint_rank_test().table.loc[0, "statistic"]),
    (NonparamCotrend, {}, {}, rank(1)),
    (NonparamCotrend, {"trend": "ct"}, {}, rank(1)),
    (InducedOrderCoint, {"statistic": "cvm"}, {}, rank(0)),
]


@pytest.mark.parametrize(("cls", "model", "fit", "statistic"), LOOPS)
def test_the_batch_equals_a_loop_over_the_public_interface(runs, cls, model, fit, statistic):
    process = {CoNonLinearVECM: simulate.conon, NonparamCotrend: simulate.cotrend}
    data = process.get(cls, simulate.common_cycle)(100)
    count = 1 if cls is InducedOrderCoint else 2
    statistic(build(cls, data, **model).fit(count, inference="bootstrap", reps=REPS, **fit))
    samples, batched = runs[0]
    samples = samples.swapaxes(1, 2) if cls is InducedOrderCoint else samples
    looped = [
        statistic(build(cls, sample, **model).fit(count, inference="asymptotic", **fit))
        for sample in samples
    ]
    assert_allclose(batched, looped, atol=1e-5)


def test_samples_are_the_null_model_with_flipped_residuals(runs):
    data = simulate.common_cycle(100)
    model = CommonCycleVECM(data, EXOG, coint_rank=1, deterministic="ci")
    model.fit(1, reps=REPS).rank_test()
    null = model.fit(2)
    path, flips = list(data.to_numpy()[:2]), Noise(0, 4, 1).signs(98)[0]
    for t in range(98):
        correction = path[-1] @ null.beta + null.det_coef_coint.iloc[0]
        change = null.alpha @ correction + null.gamma.to_numpy() @ (path[-1] - path[-2])
        change += null.det_coef["x1"] * EXOG[t + 2] + flips[t] * null.resid.iloc[t]
        path.append(path[-1] + change.to_numpy())
    assert_allclose(runs[1][0][4], path, atol=1e-9)


def test_a_non_linear_null_without_flips_gives_back_the_data(rates):
    model = CoNonLinearVECM(rates)
    for count in (1, 2, 3):
        process = null_process(model._spec, model.fit(count)._estimate)
        assert_allclose(process.paths(process.resid[None].copy())[0], rates, atol=1e-6)


@pytest.mark.parametrize("cls", VECMS)
def test_the_bootstrap_ignores_units_origin_and_order(rates, cls):
    def pvalues(data, **options):
        return build(cls, data, **options).fit(1, reps=99).rank_test().table["pvalue"].tolist()

    assert pvalues((rates.iloc[:, ::-1] + 1e5) * [1e-8, 1, 1e12]) == pvalues(rates)
    if cls is CoNonLinearVECM:
        assert pvalues(rates, deterministic="co") == pvalues(rates)


@pytest.mark.parametrize("cls", VECMS)
def test_bartlett_rescales_by_the_bootstrap_mean(runs, rates, cls):
    row = build(cls, rates).fit(1, inference="bartlett", reps=REPS).rank_test().table.loc[1]
    factor = runs[0][1].mean() / row["df"]
    assert row["pvalue"] == pytest.approx(chi2.sf(row["statistic"] / factor, row["df"]))
    assert row["critical_value"] == pytest.approx(factor * chi2.isf(0.05, row["df"]))


def test_an_explosive_null_is_reported():
    data = simulate.random_walks(100, 2) + 1.08 ** np.arange(100)[:, None] * [1, 0]
    with pytest.warns(InferenceWarning, match="explosive"):
        summary = CommonCycleVECM(data, coint_rank=1).fit(1, reps=REPS).summary()
    assert "explosive" in str(summary)


@pytest.mark.filterwarnings("ignore:.*explosive:smconon.InferenceWarning")
@pytest.mark.parametrize(
    ("model", "row", "most"),
    [
        (lambda seed: CoNonLinearVECM(simulate.random_walks(82, 3, rng=seed)), 3, 0.075),
        (
            lambda seed: CommonCycleVECM(
                simulate.common_cycle(100, design="latin-america", rng=seed), coint_rank=3
            ),
            3,
            0.105,
        ),
        (
            lambda seed: InducedOrderCoint(simulate.random_walks(250, correlation=0.8, rng=seed)),
            0,
            0.09,
        ),
    ],
)
def test_the_default_holds_its_size_where_the_papers_test_does_not(model, row, most):
    samples = 200
    rows = [
        model(seed).fit(0, reps=39, rng=seed).rank_test().table.loc[row] for seed in range(samples)
    ]
    default, paper = (
        np.mean([row[name] <= 0.05 for row in rows]) for name in ("pvalue", "pvalue_asymptotic")
    )
    assert 0.01 <= default <= most + 2 * np.sqrt(most * (1 - most) / samples)
    assert paper > 0.3

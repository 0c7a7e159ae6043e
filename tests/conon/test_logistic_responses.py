from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from studies.processes import pass_through

import smconon
from smconon import CoNonLinearVECM, simulate
from smconon.conon.logistic.responses import Simulation
from smconon.numerics.recursion import moving_average

pytestmark = pytest.mark.filterwarnings("ignore::smconon.EstimationWarning")


@pytest.fixture(scope="module", params=["y3", "D(y3)"])
def fitted(request):
    data = simulate.conon(400)
    if request.param == "D(y3)":
        data[["y3", "y2"]] = pass_through(398).to_numpy()
    model = CoNonLinearVECM(data, k_ar_diff=2, transition=request.param)
    return model.fit(2, reps=19).fit_transition()


def test_without_a_component_they_are_the_linear_responses(fitted):
    fit = fitted._fit
    coefs, root = fit.coefs.copy(), np.linalg.cholesky(fitted.sigma_u)
    coefs[fit.vecm.design.terms] = 0
    found = Simulation(fit, 6, -2.0, 0).responses(coefs, root, fit.terms)
    expected = -2 * moving_average(fit.vecm.design.var_coefs(coefs), 6) @ root
    assert_allclose(found, [expected, expected], atol=1e-12)


@pytest.mark.parametrize("regime", [None, "low", "high"])
def test_the_cofeatures_respond_linearly(fitted, regime):
    levels = np.concatenate([np.zeros((3, 3, 3)), fitted.irf(8, shock=2, regime=regime).orth_irfs])
    changes, gamma = np.diff(levels, axis=0), fitted.gamma.to_numpy()
    linear = fitted.psi.to_numpy()[:, :3] @ levels[3:-1]
    left = changes[3:] - linear - gamma[:, :3] @ changes[2:-1] - gamma[:, 3:] @ changes[1:-2]
    assert_allclose(fitted.cofeatures.T.to_numpy() @ left, 0, atol=1e-12)
    assert np.abs(left).max() > 1e-3
    assert_allclose(levels[3], 2 * np.linalg.cholesky(fitted.sigma_u), atol=1e-12)


@pytest.mark.parametrize(("regime", "shock"), [("low", 2), ("low", -2), ("high", -1)])
def test_against_a_plain_simulation(fitted, regime, shock):
    y, root = fitted._model.endog, np.linalg.cholesky(fitted.sigma_u)
    psi, gamma, theta = (x.to_numpy() for x in (fitted.psi, fitted.gamma, fitted.theta))

    def following(a, b, c):
        z = (a if fitted.transition_variable == "y3" else a - b)[:, [2]]
        curved = expit(fitted.slope * (z - fitted.location)) * (theta[0] + a @ theta[1:])
        linear = a @ psi[:, :3].T + psi[:, 3] + np.hstack([a - b, b - c]) @ gamma.T
        return a + linear + curved @ fitted.loadings.to_numpy().T

    rng, rows = (
        np.random.default_rng(0),
        np.flatnonzero((fitted.transition > 0.5) == (regime == "high")),
    )
    starts, white = np.tile(rows, 200), np.linalg.solve(root, fitted.resid.T).T
    draws = rng.choice(white, (4, len(starts))) * rng.choice([-1, 1], (4, len(starts), 1))
    shocked, means = draws.copy(), []
    shocked[0, :, 2] = shock
    for shocks in (shocked, draws):
        path = [y[starts + lag] for lag in range(3)]
        for row in shocks:
            path.append(following(*path[:-4:-1]) + row @ root.T)
        means.append(np.mean(path[3:], axis=1))
    found = fitted.irf(3, shock=shock, regime=regime).orth_irfs[..., 2]
    assert_allclose(found, means[0] - means[1], atol=0.03)


def test_all_histories_average_the_regimes(fitted):
    low, high, both = (fitted.irf(3, regime=x).orth_irfs for x in ("low", "high", None))
    share = (fitted.transition > 0.5).mean()
    assert_allclose(both, (1 - share) * low + share * high)


def test_bands_are_as_wide_as_the_estimates_spread():
    def responses(seed):
        model = CoNonLinearVECM(simulate.conon(600, rng=seed), transition="y3")
        return model.fit(2, reps=99).fit_transition().irf(2, regime="high")

    spread = np.std([responses(seed).orth_irfs[1:] for seed in range(40)], axis=0)
    lower, upper = responses(40).conf_int()
    assert np.mean((upper - lower)[1:] / (2 * 1.96 * spread)) == pytest.approx(1, abs=0.25)


def test_reports_and_saving(fitted, tmp_path):
    responses = fitted.irf(3, shock=-2)
    frame, figure = responses.to_frame(0.1), responses.plot(impulse="y3", alpha=0.1)
    assert_allclose(frame["value"], responses.orth_irfs.ravel())
    assert [text.get_text().split()[1] for text in figure.axes[0].get_legend().get_texts()] == [
        "up",
        "above",
    ]
    responses.save(tmp_path / "file")
    loaded = smconon.load(tmp_path / "file")
    assert replace(loaded, _settings=None).to_frame(0.1).equals(frame)
    assert "-2 standard deviations" in str(loaded)


@pytest.mark.parametrize("bad", [{"shock": "up"}, {"shock": np.nan}, {"regime": "hot"}])
def test_bad_options_are_named(fitted, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        fitted.irf(**bad)

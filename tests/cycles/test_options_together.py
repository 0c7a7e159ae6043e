"""The identities that any fit must satisfy, under random combinations of the options."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from cures.advice import heard
from direct import log_det
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import smconon
from smconon import CommonCycleVECM, CoNonLinearVECM, EstimationWarning, simulate

NOBS = 160
NAMES = ["y1", "y2", "y3"]
ALPHA = "realinv + g*realgdp + 0.02*realcons"
pytestmark = pytest.mark.filterwarnings("ignore::smconon.SmcononWarning")


def some(rng, **choices):
    return {name: values[rng.integers(len(values))] for name, values in choices.items()}


def random_fit(seed):
    """A fit of `simulate.common_cycle`, and the future of its outside series."""
    rng = np.random.default_rng(seed)
    time = np.arange(NOBS)
    impulse = pd.Series(1.0 * (time == 70), name="impulse")
    step = pd.Series(1.0 * (time >= 90), name="step")
    blip = pd.Series(1.0 * (time == 120), name="blip")
    walk = pd.Series(rng.normal(size=NOBS).cumsum(), name="walk")
    options = some(
        rng,
        k_ar_diff=[1, 2, 3],
        deterministic=["n", "ci", "co", "coli", "colo"],
        seasons=[0, 0, 4],
        exog=[None, impulse, pd.concat([impulse, step], axis=1)],
        exog_coint=[None, None, blip, step.shift(20, fill_value=0).rename("later")],
        conditioning=[None, walk],
        form=["strong", "weak"],
        beta=[None, None, "y1 - y2", "y1 - b*y2", ["y1", "y2"]],
        weakly_exogenous=[None, None, "y3"],
    )
    options["delay"] = int(rng.integers(options["k_ar_diff"]))
    of_fit = some(rng, n_vectors=[0, 1, 2], method=["two-step", "joint"], normalize=[None, "y2"])
    options |= some(rng, weights=[None, "volatility"])
    model = CommonCycleVECM(simulate.common_cycle(NOBS, rng=seed), coint_rank=1, **options)
    return model.fit(**of_fit, inference="asymptotic"), options


def held(options, role, steps):
    """The future of an input, if impulses stay off and all else stays as it is."""
    given = options[role]
    return None if given is None else np.tile(pd.DataFrame(given).iloc[-1], (steps, 1))


@pytest.mark.parametrize("seed", range(40))
def test_identities_of_the_linear_model(seed):
    results, options = random_fit(seed)
    data = pd.DataFrame(results.model.endog, columns=NAMES)
    first, vectors = options["k_ar_diff"] + 1, results.vectors
    assert_allclose(results.fittedvalues + results.resid, data[first:])
    weighted = results.resid.mul(np.sqrt(results.weights), axis=0).to_numpy()
    llf = -results.nobs / 2 * (3 * np.log(2 * np.pi * np.e) + log_det(weighted))
    assert results.llf == pytest.approx(llf + 3 / 2 * np.log(results.weights).sum())
    assert_allclose(results.sigma_u, results.resid.T @ results.resid / results.nobs)
    levels = results.var_rep.sum(axis=0) - np.eye(3)
    assert_allclose(results.alpha @ results.beta.loc[NAMES].T, levels, atol=1e-9)
    assert_allclose(vectors.T @ results.gamma.iloc[:, 3 * options["delay"] :], 0, atol=1e-8)
    if options["form"] == "strong":
        assert_allclose(vectors.T @ results.alpha, 0, atol=1e-7)
    if options["weakly_exogenous"]:
        assert_allclose(results.alpha.loc["y3"], 0)
    assert (results.bse > 0).all()

    responses = results.irf(3, order="y3")
    assert_allclose(responses.impact @ responses.impact.T, results.sigma_u)
    parts = responses.historical_decomposition()
    assert_allclose(parts.T.groupby(level="series").sum().T, data[first:], atol=1e-8)
    future = [held(options, role, 1) for role in ("exog", "exog_coint", "conditioning")]
    assert_allclose(results.get_forecast(1, *future).se_mean.iloc[0] ** 2, np.diag(results.sigma_u))

    file = io.BytesIO()
    results.save(file)
    assert str(smconon.load(file).summary()) == str(results.summary())


@pytest.mark.parametrize("seed", range(40))
def test_the_decomposition_adds_up_and_is_the_long_run_forecast(seed):
    results, options = random_fit(seed)
    given = [pd.DataFrame(options[role]) for role in ("exog", "exog_coint")]
    names = [name for frame in given for name in frame]
    expected = {name: "zero" if name in ("impulse", "blip") else "hold" for name in names}
    parts = results.decompose(exog=expected or None)
    assert_allclose(parts.permanent + parts.transitory, results.fittedvalues + results.resid)
    assert_allclose(parts.cycles @ parts.loadings.T, parts.transitory, atol=1e-7)
    cycle = results.plot().axes[1].lines[-1].get_ydata()
    pyplot.close("all")
    assert_allclose(cycle, parts.transitory["y1"])

    if not options["seasons"] and options["deterministic"] != "colo":
        future = [held(options, role, 400) for role in ("exog", "exog_coint", "conditioning")]
        path = results.forecast(400, *future).to_numpy()
        trend = path[-1] - 400 * (path[-1] - path[-2])
        assert_allclose(parts.permanent.iloc[-1], trend, atol=1e-6)


@pytest.mark.parametrize("seed", range(0, 40, 3))
def test_statistics_are_the_likelihood_ratios_of_the_fits(seed):
    results, _ = random_fit(seed)
    model, method, count = results.model, results.method, results.n_vectors
    if count:
        statistic = results.rank_test().table.loc[count, "statistic"]
        assert statistic == pytest.approx(2 * (model.fit(0).llf - results.llf), abs=1e-5)
        test = results.test_restriction(["y1 + 0.4*y2", "y3"][:count])
        assert test.statistic == pytest.approx(2 * (results.llf - test.restricted.llf), abs=1e-5)
        assert test.df == results.df_model - test.restricted.df_model
    if count < 2:
        test = results.test_long_run(weakly_exogenous="y2")
        wide = model.fit(count, method="joint" if count else method)
        assert test.statistic == pytest.approx(2 * (wide.llf - test.restricted.llf), abs=1e-5)
        assert test.df == wide.df_model - test.restricted.df_model


@pytest.mark.parametrize("seed", range(6))
def test_selection_scores_the_models_that_it_names(seed):
    _, options = random_fit(seed)
    options |= {"form": "weak", "delay": 0, "beta": None, "weakly_exogenous": None}
    # A shorter model would have weights of its own, and not those of the longest.
    options["weights"] = None
    data = simulate.common_cycle(NOBS, rng=seed)
    model = CommonCycleVECM(data, **options)

    def named(order, rank):
        rows = slice(3 - order, None)
        shorter = {k: x[rows] if hasattr(x, "iloc") else x for k, x in options.items()}
        return CommonCycleVECM(data[rows], **shorter | {"k_ar_diff": order, "coint_rank": rank})

    for row in model.select_model(3).table.itertuples():
        results = named(row.k_ar_diff, row.coint_rank).fit(row.n_vectors, method="joint")
        assert row.value == pytest.approx(getattr(results, row.criterion))
    fits = [named(order, 3).fit(0) for order in range(4)]
    aic = [results.aic / results.nobs - 3 * np.log(2 * np.pi * np.e) for results in fits]
    assert_allclose(model.select_order(3).ics["aic"], aic)


@pytest.mark.parametrize("seed", range(12))
def test_identities_of_the_non_linear_model(seed):
    rng = np.random.default_rng(seed)
    options = some(
        rng,
        k_ar_diff=[1, 2],
        deterministic=["n", "ci", "co", "coli"],
        seasons=[0, 4],
        exog=[None, rng.normal(size=NOBS)],
        nonlinear=["quadratic", "economy", "taylor3"],
        transition=[None, "y3", "D(y3)", "time"],
    )
    model = CoNonLinearVECM(simulate.conon(NOBS, rng=seed), **options)
    results = model.fit(2, inference="asymptotic", **some(rng, normalize=[None, ["y3", "y1"]]))
    assert_allclose(results.cofeatures.T @ results.loadings, 0, atol=1e-10)
    assert_allclose(results.cofeatures.T @ results.psi, results.zeta @ results.vectors.T, atol=1e-8)
    statistic = results.rank_test().table.loc[2, "statistic"]
    assert statistic == pytest.approx(2 * (model.fit(0).llf - results.llf))
    test = results.test_restriction("y2 - y3")
    assert test.statistic == pytest.approx(2 * (results.llf - test.restricted.llf), abs=1e-6)
    assert test.df == results.df_model - test.restricted.df_model


def test_an_impulse_dummy_is_not_held_for_ever(accounts):
    data = 100 * accounts
    dummy = pd.Series(data.index == "1980Q2", data.index, name="controls", dtype=float)
    results = CommonCycleVECM(data, dummy, beta="realinv - a*realgdp").fit(2)
    figure = results.plot()
    cycle = results.decompose(exog="zero").transitory["realgdp"]
    assert_allclose(figure.axes[1].lines[-1].get_ydata(), cycle)
    assert "expects controls to be zero" in figure.get_suptitle()
    assert "Pass exog={'controls': 'zero'}" in heard(results.decompose)
    with pytest.warns(EstimationWarning, match="'controls' is an impulse dummy"):
        results.decompose(exog="hold")


def test_an_impulse_inside_the_relations_moves_the_trend_once(accounts):
    data = 100 * accounts
    dummy = pd.Series(data.index == "1980Q2", data.index, name="controls", dtype=float)
    results = CommonCycleVECM(data, exog_coint=dummy, coint_rank=1).fit(0)
    responses, trend = results.irf(1), results.decompose(exog="hold").permanent
    lasting = responses.shocks @ responses.long_run.T
    # What error correction brings about does not last, so only the shocks move the trend.
    drift = (trend.diff() - lasting)[1:]
    assert_allclose(drift, np.tile(drift.iloc[0], (len(drift), 1)), atol=1e-8)


def test_a_guess_about_other_outside_series_is_warned_of(accounts):
    noise = pd.Series(np.random.default_rng(0).normal(size=len(accounts)), accounts.index, name="x")
    results = CommonCycleVECM(accounts, noise, coint_rank=1).fit(0)
    with pytest.warns(EstimationWarning, match=r"guessed.*exog=\{'x': 'zero'\}"):
        results.plot()
    with warnings.catch_warnings(action="error", category=EstimationWarning):
        results.plot(exog={"x": "zero"})


@pytest.mark.parametrize(
    ("form", "H", "df"),
    [("strong", [0, 1, 0], 1), ("strong", [1, -0.7, -0.1], 2), ("weak", [0, 1, 0], 2)],
)
def test_known_vectors_beside_a_restricted_alpha_against_a_plain_search(accounts, form, H, df):
    data = 100 * accounts
    model = CommonCycleVECM(data, coint_rank=1, weakly_exogenous="realcons", form=form)
    test = model.fit(1).test_restriction(H, inference="asymptotic")
    changes = data.diff().to_numpy()
    regressors = np.c_[changes[1:-1], (data @ test.restricted.beta).to_numpy()[1:-1]]
    regressors, changes = (x - x.mean(axis=0) for x in (regressors, changes[2:]))
    free = np.linalg.svd(np.array([H], float))[2][1:]
    rules = [[0, 1, 0], H] if form == "strong" else [[0, 1, 0]]
    adjusting = np.linalg.svd(np.array(rules, float))[2][np.linalg.matrix_rank(rules) :]

    def cost(theta):
        coefs = np.vstack([theta[:6].reshape(3, 2) @ free, theta[6:] @ adjusting])
        return len(changes) * log_det(changes - regressors @ coefs)

    least = minimize(cost, np.zeros(6 + len(adjusting)), options={"gtol": 1e-4}).fun
    expected = len(changes) * log_det(test.restricted.resid.to_numpy())
    assert (least, test.df) == (pytest.approx(expected, abs=1e-4), df)
    assert np.isfinite(test.restricted.bootstrap_conf_int(reps=19)).all(axis=None)


def test_the_profile_of_alpha_after_two_steps_keeps_the_vectors(accounts):
    model = CommonCycleVECM(100 * accounts, beta="realinv - 1.3*realgdp", alpha=ALPHA)
    results = model.fit(2)
    lower, upper = results.profile_conf_int(inference="asymptotic").loc["g"]
    for end in (lower, upper):
        alpha = ALPHA.replace("g*", f"{end}*")
        held_at_end = CommonCycleVECM(100 * accounts, beta="realinv - 1.3*realgdp", alpha=alpha)
        assert 2 * (results.llf - held_at_end.fit(2).llf) == pytest.approx(3.841459, abs=1e-3)


def test_a_long_run_test_says_when_its_alternative_is_not_the_fit(accounts):
    model = CommonCycleVECM(accounts, coint_rank=1)
    joint = model.fit(1, method="joint", inference="asymptotic")
    test = model.fit(1, inference="asymptotic").test_long_run("realinv - realgdp")
    assert test.statistic == pytest.approx(2 * (joint.llf - test.restricted.llf), abs=1e-6)
    assert "not this two-step fit's" in test.summary().extra_txt
    assert "two-step" not in joint.test_long_run("realinv - realgdp").summary().extra_txt

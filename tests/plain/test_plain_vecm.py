"""smconon.VECM beside statsmodels' class, and with what that class lacks."""

import inspect
import io
import pickle
import shutil
import subprocess
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from direct import MODELS, build, one_lag, volatility_weights, words
from numpy.testing import assert_allclose
from statsmodels.tsa.vector_ar import vecm

import smconon
from smconon import VECM, CommonCycleVECM, CoNonLinearVECM, simulate

MONEY = sm.datasets.danish_data.load().data[["lrm", "lry", "ibo", "ide"]]
DANISH = {"deterministic": "ci", "seasons": 4}
DEMAND = "lrm - lry + a*ibo - a*ide"
NOISE = np.random.default_rng(0).normal(size=(len(MONEY) + 6, 3))
MATRICES = ["alpha", "beta", "gamma", "det_coef", "det_coef_coint"]
OPTIONS = [
    {},
    {"deterministic": "ci", "seasons": 4, "first_season": 6},
    {"deterministic": "co", "k_ar_diff": 0},
    {"deterministic": "colo", "k_ar_diff": 3, "coint_rank": 2, "seasons": 4},
    {"deterministic": "cili", "k_ar_diff": 2, "coint_rank": 3},
    {"deterministic": "co", "exog": NOISE[:-6, :2]},
    {"deterministic": "ci", "exog": NOISE[:-6, :1], "exog_coint": NOISE[:-6, 1:]},
]


def both(data, **options):
    with warnings.catch_warnings(action="ignore"):
        theirs = vecm.VECM(data, **options).fit()
    return VECM(data, **options).fit(), theirs


def public_values(item):
    names = (name for name in dir(item) if not name.startswith("_") and name != "model")
    return {name: getattr(item, name) for name in names if not callable(getattr(item, name))}


def test_the_arguments_and_defaults_are_statsmodels():
    ours, theirs = (inspect.signature(cls.__init__).parameters for cls in (VECM, vecm.VECM))
    positional = [(x.name, x.default) for x in ours.values() if x.kind != x.KEYWORD_ONLY]
    assert positional == [(x.name, x.default) for x in theirs.values()]


@pytest.mark.parametrize("case", ["coli", "colo", "cili", "cilo"])
def test_the_trend_may_be_named_before_the_constant(case):
    ours = VECM(MONEY, deterministic=case[2:] + case[:2]).fit()
    assert_allclose(ours.llf, both(MONEY, deterministic=case)[1].llf)


@pytest.mark.parametrize("data", [MONEY, MONEY.to_numpy()], ids=["frame", "array"])
@pytest.mark.parametrize("options", OPTIONS)
def test_every_attribute_has_statsmodels_type_shape_and_value(data, options):
    ours, theirs = both(data, **options)
    # Where the manual says that the standard errors differ.
    differ = ["det_coef", "stderr_params", "cov_params_default"] if ours.det_coef.size else []
    if ours.coint_rank > 1:
        differ += ["beta", "coint"]
    if "exog_coint" in options:
        differ = [""]
    for name, expected in public_values(theirs).items():
        found = getattr(ours, name)
        is_inference = name.startswith(("stderr", "tvalues", "pvalues", "cov_"))
        if isinstance(expected, np.ndarray):
            assert (type(found), found.shape) == (np.ndarray, expected.shape), name
            if not (is_inference and any(part in name for part in differ)):
                assert_allclose(found, expected, rtol=1e-5, atol=1e-9, err_msg=name)
        elif name == "llf":
            assert found == pytest.approx(expected)
        elif name != "first_season":
            assert np.all(found == expected), name
    for name in ("y", "neqs", "k_ar", "k_ar_diff", "coint_rank", "endog_names", "exog_coint"):
        assert np.all(getattr(ours.model, name) == getattr(theirs.model, name)), name


@pytest.mark.parametrize("options", OPTIONS)
def test_forecasts_responses_and_tests_are_statsmodels(options):
    ours, theirs = both(MONEY, **options)
    future = {}
    if "exog" in options:
        future["exog_fc"] = NOISE[-6:, : options["exog"].shape[1]]
    if "exog_coint" in options:
        future["exog_coint_fc"] = NOISE[-6:, 1:]
    assert_allclose(ours.predict(**future), theirs.predict(**future))
    assert_allclose(ours.predict(3, 0.1, **future), theirs.predict(3, 0.1, **future))
    for test in (
        lambda x: x.test_granger_causality(["lrm", 3], "ibo", 0.1),
        lambda x: x.test_granger_causality(0),
        lambda x: x.test_inst_causality("lry"),
        lambda x: x.test_whiteness(8, adjusted=True),
        lambda x: x.test_normality(0.1),
    ):
        found, expected = test(ours), test(theirs)
        assert type(found) is type(expected)
        assert found.summary().as_text() == expected.summary().as_text()
        assert found.pvalue == pytest.approx(expected.pvalue, rel=1e-5)
    found, expected = ours.irf(6), theirs.irf(6)
    for name in ("irfs", "orth_irfs", "cum_effects", "orth_cum_effects"):
        assert_allclose(getattr(found, name), getattr(expected, name), atol=1e-8)
    if "exog_coint" not in options:
        for orth in (False, True):
            assert_allclose(found.stderr(orth), expected.stderr(orth), rtol=1e-5, atol=1e-9)
            errors = found.cum_effect_stderr(orth), expected.cum_effect_stderr(orth)
            assert_allclose(*errors, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize(
    "sample", [pd.DataFrame.copy, np.asarray, lambda x: x.reset_index(drop=True)]
)
def test_future_rows_that_were_split_off_the_sample(sample):
    series, outside = sample(MONEY[["lrm", "lry"]]), sample(MONEY[["ibo"]])
    ours, theirs = both(series[:48], exog=outside[:48], deterministic="co")
    futures = [outside[48:], np.asarray(outside)[48:]]
    futures.append(MONEY[["ibo"]][48:] if sample is np.asarray else outside)
    for future in futures:
        assert_allclose(ours.predict(3, exog_fc=future), theirs.predict(3, exog_fc=futures[1]))


@pytest.mark.parametrize("future", [[1.0], [1.0, np.nan], pd.DataFrame({"other": [1.0, 2.0]})])
def test_a_faulty_future_is_refused_with_a_cure_that_predict_can_take(future):
    results = VECM(MONEY, pd.DataFrame({"oil": NOISE[:-6, 0]}, MONEY.index)).fit()
    with pytest.raises(ValueError, match="Pass 2 future rows of 'oil'"):
        results.predict(2, exog_fc=future)
    assert results.predict(2, exog_fc={"oil": [1.0, 2.0]}).shape == (2, 4)


def test_the_covariance_agrees_with_the_standard_errors():
    results = VECM(MONEY, deterministic="co", seasons=4, weakly_exogenous="ibo").fit()
    errors = results.stderr_params.reshape(-1, 4).T
    assert_allclose(errors[:, :1], results.stderr_alpha, atol=1e-12)
    assert_allclose(errors[:, 4:], np.hstack([results.stderr_gamma, results.stderr_det_coef]))
    free = VECM(MONEY, deterministic="co", seasons=4).fit()
    assert_allclose(free.stderr_params[-16:].reshape(-1, 4).T, free.stderr_det_coef)


def test_instantaneous_causality_between_two_pairs_with_weights():
    changes, *regressors = one_lag(MONEY)
    roots = np.sqrt(volatility_weights(changes, np.hstack(regressors)))[:, None]
    errors = sm.OLS(roots * changes, roots * np.hstack(regressors)).fit().resid
    sigma = errors.T @ errors
    pairs = [(i, j) for i in (0, 1) for j in (2, 3)]
    cov = [
        [sigma[i, k] * sigma[j, m] + sigma[i, m] * sigma[j, k] for k, m in pairs] for i, j in pairs
    ]
    tested = np.array([sigma[pair] for pair in pairs])
    test = VECM(MONEY, deterministic="co", weights="volatility").fit().test_inst_causality([0, 1])
    assert test.test_statistic == pytest.approx(len(errors) * tested @ np.linalg.solve(cov, tested))
    assert test.df == 4


@pytest.mark.parametrize(
    "options",
    [
        {"beta": DEMAND},
        {"weakly_exogenous": ["ibo", "ide"]},
        {"weights": "volatility"},
        {"conditioning": ["ibo", "ide"]},
        {"coint_rank": 0},
        {"coint_rank": None},
        {"coint_rank": 4},
    ],
)
def test_nothing_ignores_a_restriction_or_the_weights(options):
    results = VECM(MONEY, **DANISH | options).fit(reps=19)
    engine = CommonCycleVECM(MONEY, **DANISH | {"coint_rank": 1} | options).fit(0, reps=19)
    for name in [*MATRICES, *(f"stderr_{x}" for x in MATRICES), "sigma_u", "resid"]:
        pd.testing.assert_frame_equal(results.to_frame(name), getattr(engine, name), atol=1e-10)
    assert results.llf == pytest.approx(engine.llf)
    assert results.test_whiteness().pvalue == pytest.approx(engine.test_whiteness().pvalue)
    assert results.test_normality().pvalue == pytest.approx(engine.test_normality().pvalue)
    assert_allclose(results.irf(4).orth_irfs, engine.irf(4).orth_irfs, atol=1e-12)
    assert np.isfinite(results.irf(4).stderr(orth=True)).all()
    assert_allclose(results.relations, engine.coint_relations)
    public_values(results)
    assert "cofeature" not in words(results).lower()

    file = io.BytesIO()
    results.save(file)
    for other in (smconon.load(file), pickle.loads(pickle.dumps(results))):
        assert isinstance(other, smconon.VECMResults)
        assert_allclose(other.beta, results.beta)
        assert words(other) == words(results)

    cycles = CommonCycleVECM.from_vecm(results).fit(0)
    assert_allclose(cycles.beta, results.beta)
    assert cycles.llf == pytest.approx(results.llf)


def test_a_series_that_does_not_adjust_has_no_error_in_its_first_response():
    options = {"k_ar_diff": 0, "deterministic": "co", "weakly_exogenous": "ibo"}
    results = VECM(MONEY, **options).fit()
    errors = results.irf(3).stderr()
    assert_allclose(errors[:, 2], 0, atol=1e-8)
    assert_allclose(errors[1, :, 0], results.stderr_alpha[:, 0], atol=1e-8)
    assert np.isnan([results.tvalues_alpha[2, 0], results.pvalues_alpha[2, 0]]).all()


def test_other_shocks_have_bootstrap_errors():
    results = VECM(simulate.common_cycle(1000), deterministic="co").fit()
    formula = results.irf(3)
    # Naming the series' own order gives the same shocks, by the other route.
    simulated = results.irf(3, order="y1")
    assert_allclose(simulated.stderr(orth=True), formula.stderr(orth=True), rtol=0.15, atol=1e-8)
    assert not np.allclose(simulated.stderr(orth=True), formula.stderr(orth=True))
    errors = (x.cum_effect_stderr(orth=True) for x in (simulated, formula))
    assert_allclose(*errors, rtol=0.15, atol=1e-8)


def test_the_plots():
    results = VECM(MONEY, **DANISH).fit(reps=19)
    responses = results.irf(5)
    for plot, values in (("plot", responses.irfs), ("plot_cum_effects", responses.cum_effects)):
        for options in ({}, {"stderr_type": "mc", "repl": 19}):
            figure = getattr(responses, plot)(impulse="lry", response="lrm", **options)
            lines = [line.get_ydata() for line in figure.axes[0].lines]
            assert_allclose(lines[0], values[:, 0, 1])
        band = responses.conf_int(cumulative=plot != "plot")
        assert_allclose(np.sort(lines[1:3], axis=0), np.array(band)[:, :, 0, 1])
    permanent = results.irf(5, identification="permanent")
    (axis,) = permanent.plot(impulse="transitory1", response="lrm", signif=0.2).axes
    assert_allclose(axis.lines[1].get_ydata(), permanent.orth_irfs[:, 0, 3])
    results.plot_forecast(4, n_last_obs=8)
    assert_allclose(plt.gcf().axes[0].lines[1].get_ydata()[-4:], results.predict(4)[:, 0])

    file = io.BytesIO()
    permanent.save(file)
    assert_allclose(smconon.load(file).orth_irfs, permanent.orth_irfs)


def test_the_data_and_a_forecast_are_drawn_with_periods_and_with_exog():
    results = VECM(MONEY.to_period("Q"), NOISE[:-6, :1]).fit()
    (line,) = results.plot_data().axes[1].lines
    assert_allclose(line.get_ydata(), MONEY["lry"][2:])
    assert pd.Timestamp(line.get_xdata()[0]) == MONEY.index[2]
    lines = results.plot_forecast(3, n_last_obs=8, exog_fc=np.ones(3)).axes[1].lines
    assert_allclose(lines[0].get_ydata(), MONEY["lry"][-8:])
    assert_allclose(lines[1].get_ydata()[1:], results.predict(3, exog_fc=np.ones(3))[:, 1])


@pytest.mark.parametrize("plot", ["plot", "plot_cum_effects"])
def test_a_plot_has_the_bands_that_irf_was_asked_for(plot):
    def drawn(responses, **options):
        figure = getattr(responses, plot)(response="lrm", impulse="lry", **options)
        return [list(line.get_ydata()) for line in figure.axes[0].lines]

    results = VECM(MONEY, **DANISH).fit()
    usual = results.irf(3)
    assert drawn(results.irf(3, signif=0.3)) == drawn(usual, signif=0.3) != drawn(usual)
    bootstrapped = drawn(results.irf(3, inference="bootstrap", reps=19))
    assert bootstrapped == drawn(usual, stderr_type="mc", repl=19) != drawn(usual)


def test_the_restricted_results_are_of_the_same_class():
    test = VECM(MONEY, **DANISH).fit(reps=19).test_long_run(DEMAND)
    imposed = VECM(MONEY, **DANISH, beta=DEMAND).fit()
    assert_allclose(test.restricted.beta, imposed.beta)
    assert_allclose(test.restricted.model.fit().alpha, imposed.alpha)
    file = io.BytesIO()
    test.save(file)
    assert words(smconon.load(file)) == words(test)


def test_it_has_all_that_the_engine_has_but_for_cofeatures():
    engine = CommonCycleVECM(MONEY, coint_rank=1).fit(0)
    lacking = {name for name in dir(engine) if name[0] != "_"} - set(dir(VECM(MONEY).fit()))
    of_cofeatures = {"n_vectors", "n_common", "vectors", "stderr_vectors", "lagged_vectors"}
    of_cofeatures |= {"rank_test", "test_restriction", "test_strong_form", "get_influence"}
    of_the_joint_method = {"method", "converged", "iterations"}
    refused = {"initialize", "remove_data", "t_test_pairwise", "wald_test_terms"}
    assert lacking == of_cofeatures | of_the_joint_method | refused


def test_causality_is_bootstrapped_on_request():
    engine = CommonCycleVECM(MONEY, coint_rank=1, **DANISH).fit(0, reps=19)
    expected = engine.test_granger_causality("lrm").pvalue
    model = VECM(MONEY, **DANISH)
    assert model.fit(inference="bootstrap", reps=19).test_granger_causality(0).pvalue == expected
    assert model.fit().test_granger_causality(0, inference="bootstrap", reps=19).pvalue == expected
    assert model.fit().test_granger_causality(0).pvalue != expected


def test_formulas_and_normalising():
    scale = 100
    model = VECM.from_formula("I(scale * lrm) + lry ~ ibo.diff()", MONEY, k_ar_diff=2)
    assert (model.deterministic, model.coint_rank) == ("co", 1)
    expected = VECM(MONEY[["lrm", "lry"]][1:] * [scale, 1], MONEY["ibo"].diff()[1:], k_ar_diff=2,
                    deterministic="co")  # fmt: skip
    assert model.fit().llf == pytest.approx(expected.fit().llf)
    assert CommonCycleVECM.from_vecm(model).formula == model.formula
    assert VECM.from_formula("lrm + lry ~ 0", MONEY).deterministic == "n"
    results = VECM(MONEY, **DANISH).fit(normalize="ibo")
    assert (results.beta[2, 0], results.stderr_beta[2, 0]) == (1, 0)
    assert results.tvalues_beta[0, 0] == results.beta[0, 0] / results.stderr_beta[0, 0]


def test_the_non_linear_model_takes_it_unless_it_would_lose_a_restriction():
    model = CoNonLinearVECM.from_vecm(
        VECM(MONEY, weights="volatility", k_ar_diff=2), transition="ibo"
    )
    assert (model.weights, model.k_ar_diff, model.deterministic) == ("volatility", 2, "n")
    with pytest.raises(ValueError, match="cannot keep the VECM's weakly_exogenous"):
        CoNonLinearVECM.from_vecm(VECM(MONEY, weakly_exogenous="ibo"))


def test_missing_values_are_refused_with_a_cure_that_works():
    data = MONEY.copy()
    data.iloc[0, 1] = np.nan
    with pytest.raises(ValueError, match=r"lry.*missing='trim'"):
        VECM(data)
    assert VECM(data, missing="trim").fit().llf == pytest.approx(VECM(MONEY[1:]).fit().llf)


def test_changing_an_array_changes_no_later_result():
    results = VECM(MONEY, **DANISH).fit()
    expected = results.predict()
    for name in [*MATRICES, "resid", "sigma_u", "var_rep"]:
        getattr(results, name)[:] = 0
    assert_allclose(results.predict(), expected)


def test_the_summary_is_in_gretls_order_and_has_the_arrays_numbers():
    results = VECM(MONEY, NOISE[:-6, 0], coint_rank=2, **DANISH).fit(reps=19)
    summary = results.summary(alpha=0.1)
    titles = [table.title.split()[0] for table in summary.tables]
    assert titles == [
        "VECM",
        "Trace",
        "Cointegrating",
        *["Relation"] * 2,
        "Adjustment",
        *["Equation"] * 4,
    ]
    tables = {table.title: {row[0]: row[1:] for row in table.rows} for table in summary.tables}
    for cells, name, place in [
        (tables["Relation ec2"]["ibo"], "beta", (2, 1)),
        (tables["Relation ec1"]["const"], "det_coef_coint", (0, 0)),
        (tables["Equation for D(lry)"]["ec2[-1]"], "alpha", (1, 1)),
        (tables["Equation for D(lry)"]["D(lrm)[-1]"], "gamma", (1, 0)),
        (tables["Equation for D(lrm)"]["x1"], "det_coef", (0, 3)),
    ]:
        ends = getattr(results, f"conf_int_{name}")(0.1)[place]
        expected = [getattr(results, prefix + name)[place] for prefix in ("", "stderr_")]
        assert_allclose(np.array(cells)[[0, 1, 4, 5]].astype(float), [*expected, *ends], atol=6e-5)


@pytest.mark.parametrize("cls", [*MODELS, VECM])
def test_a_notebook_shows_the_summary(cls, rates):
    results = cls(rates).fit(reps=19) if cls is VECM else build(cls, rates).fit(1, reps=19)
    assert results._repr_html_() == results.summary().as_html()


def test_latex_takes_a_caption_and_a_label(tmp_path):
    results = VECM(MONEY, **DANISH).fit(reps=19)
    short = results.coint_rank_test().summary().as_latex("Money & 5% rates", "tab:rank")
    assert short.startswith(
        "\\begin{table}[htbp]\n\\caption{Money \\& 5\\% rates}\\label{tab:rank}"
    )
    long = results.summary().as_latex(label="tab:all")
    assert "\\caption{VECM results}\\label{tab:all}" in long
    assert "\\begin{table}" not in long
    with pytest.raises(ValueError, match="cannot be a LaTeX label"):
        results.summary().as_latex(label="a}\\input{b")
    if shutil.which("pdflatex"):
        head = "\\documentclass{article}\\usepackage{booktabs}\\begin{document}"
        (tmp_path / "a.tex").write_text("\n\n".join([head, short, long, "\\end{document}"]))
        subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, check=True)
        assert "\\newlabel{tab:all}{{2}" in (tmp_path / "a.aux").read_text()


def test_an_unbounded_parameter_has_no_interval_in_its_relation_either(accounts):
    beta = ["realcons - a*realgdp", "realinv - b*realgdp"]
    model = VECM(accounts, coint_rank=2, deterministic="co", weights="volatility", beta=beta)
    results = model.fit(reps=99)
    unbounded = np.isinf(results.profile_conf_int()).any(axis=1)
    assert unbounded.any()
    text = str(results.summary())
    for relation, name in (("ec1", "a"), ("ec2", "b")):
        table = text[text.index(f"Relation {relation}") :].splitlines()
        row = next(line for line in table if line.startswith("realgdp"))
        assert ("unbounded" in row) == unbounded[name]


def test_an_asymptotic_summary_says_which_trace_test_disagrees():
    model = VECM(MONEY, coint_rank=None, deterministic="co", weights="volatility")
    assert "the asymptotic trace test does not" in words(model.fit(inference="asymptotic"))


def test_a_saved_fit_keeps_the_inference_that_was_asked_for():
    results = VECM(MONEY, deterministic="co").fit(inference="bootstrap", reps=19)
    copy = pickle.loads(pickle.dumps(results))
    pvalues = [x.test_granger_causality("lrm").pvalue for x in (results, copy)]
    assert pvalues[0] == pvalues[1]
    assert pvalues[0] * 20 == pytest.approx(round(pvalues[0] * 20))


@pytest.mark.parametrize("plot", ["plot", "plot_cum_effects"])
def test_identified_shocks_take_statsmodels_keywords_for_their_bands(plot):
    def band(responses, **options):
        figure = getattr(responses, plot)(response="lrm", impulse="lry", **options)
        plt.close(figure)
        return figure.axes[0].collections[0].get_paths()[0].vertices

    results = VECM(MONEY, deterministic="co").fit(reps=39)
    asked = band(results.irf(3, order=["lry"]), stderr_type="mc", repl=59, seed=2)
    assert_allclose(asked, band(results.irf(3, order=["lry"], reps=59, rng=2)))
    with pytest.warns(smconon.InferenceWarning, match="stderr_type='asym' is ignored"):
        band(results.irf(3, order=["lry"]), stderr_type="asym")


def test_the_summary_cautions_of_the_default_without_a_constant():
    assert "has no constant" in words(VECM(MONEY).fit(reps=19))
    assert "has no constant" not in words(VECM(MONEY, deterministic="ci").fit(reps=19))
    assert "has no constant" not in words(VECM(MONEY, np.ones(len(MONEY))).fit(reps=19))

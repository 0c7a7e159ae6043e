"""append and apply: the same estimates on other rows, and refits."""

import copy
import io
import pickle

import numpy as np
import pandas as pd
import pytest
from direct import one_lag, words
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import multivariate_normal

import smconon
from smconon import (
    VECM,
    CommonCycleVECM,
    CoNonLinearVECM,
    DataWarning,
    InducedOrderCoint,
    NonparamCotrend,
    datasets,
)

pytestmark = pytest.mark.filterwarnings(
    "ignore::smconon.EstimationWarning", "ignore:.*outside the range:smconon.DataWarning"
)
US = datasets.us_monthly().loc["1975":"1999"]
NAMES = ["MPRIME", "TB3MS", "FEDFUNDS"]
OLD, NEW = US.loc[:"1997-07"], US.loc["1997-08":]
QUICK = {"reps": 19}
SEASONAL = {"deterministic": "coli", "seasons": 12}


def cycles(data, **options):
    return CommonCycleVECM(data[NAMES], coint_rank=1, **options)


def conon(data, **options):
    return CoNonLinearVECM(data[NAMES], **options).fit(2, **QUICK)


def restricted(results, H):
    return results.test_restriction(H, inference="asymptotic").restricted


LINEAR = {
    "plain": lambda data: VECM(data[NAMES], **SEASONAL).fit(**QUICK),
    "cycles": lambda data: cycles(data, k_ar_diff=2, **SEASONAL).fit(1, **QUICK),
    "joint": lambda data: cycles(data, form="weak").fit(1, method="joint", **QUICK),
    "weights": lambda data: cycles(data, weights="volatility").fit(1, **QUICK),
    "long run": lambda data: cycles(data, beta="MPRIME - a*FEDFUNDS").fit(0, **QUICK),
    "known vector": lambda data: restricted(cycles(data).fit(1, **QUICK), "MPRIME - TB3MS"),
    "formula": lambda data: CommonCycleVECM.from_formula(
        "np.log(MPRIME) + center(TB3MS) + FEDFUNDS ~ GS10.diff()", data, coint_rank=1
    ).fit(1, **QUICK),
    "inside": lambda data: cycles(data, exog_coint=data[["GS10"]]).fit(0, **QUICK),
    "conditioning": lambda data: cycles(data, conditioning="TB3MS").fit(0, **QUICK),
}
VECMS = LINEAR | {
    "conon": conon,
    "neural": lambda data: conon(data, nonlinear="neural", deterministic="colo"),
    "function": lambda data: conon(data, nonlinear=np.square),
    "time": lambda data: conon(data, transition="time"),
    "outside": lambda data: conon(data, transition=data["GS10"]),
    "logistic": lambda data: conon(data, transition="D(FEDFUNDS)").fit_transition(),
    "step in time": lambda data: conon(data, transition="time").fit_transition(threshold=True),
}
FITS = VECMS | {
    "cotrend": lambda data: NonparamCotrend(data[NAMES]).fit(1, estimator="generalized", **QUICK),
    "induced": lambda data: InducedOrderCoint(data["TB3MS"], data["FEDFUNDS"]).fit(1, **QUICK),
    "index": lambda data: InducedOrderCoint(data[NAMES]).fit(1, **QUICK),
}
every_fit = pytest.mark.parametrize("fit", FITS.values(), ids=FITS)


def over_time(results):
    """Everything that has a value for each date."""
    names = ["coint_relations", "resid", "fittedvalues", "components", "terms", "transition"]
    names += ["relations"] if getattr(results, "n_vectors", 0) else []
    if isinstance(results, smconon.VECMResults):
        return {"resid": results.to_frame("resid"), "relations": results.relations}
    return {name: getattr(results, name) for name in names if hasattr(results, name)}


def assert_same_on_shared_dates(results, other):
    for name, values in over_time(results).items():
        others = over_time(other)[name]
        dates = values.index.intersection(others.index)
        assert len(dates) >= min(len(values), len(others))
        assert_allclose(values.loc[dates], others.loc[dates], atol=1e-7, err_msg=name)


@every_fit
def test_append_keeps_the_estimates_and_the_past(fit):
    results = fit(OLD)
    longer = results.append(NEW)
    assert type(longer) is type(results)
    assert longer.params.equals(results.params)
    assert longer.nobs == results.nobs + len(NEW)
    assert all(values.index[-1] == NEW.index[-1] for values in over_time(longer).values())
    assert_same_on_shared_dates(results, longer)
    assert_same_on_shared_dates(longer, results.append(NEW[:1]).append(NEW[1:]))


@every_fit
def test_a_few_later_rows_by_themselves_give_what_they_give_in_the_whole(fit):
    results = fit(OLD)
    assert_same_on_shared_dates(results.apply(US[-6:]), results.append(NEW))
    assert_same_on_shared_dates(results.apply(OLD[40:47]), results)
    assert_same_on_shared_dates(results.apply(US[-9:-3]).append(US[-3:]), results.append(NEW))


@every_fit
def test_a_refit_is_the_same_calls_on_all_the_rows(fit):
    refitted = fit(OLD).append(NEW, refit=True)
    assert_allclose(refitted.params, fit(US).params, rtol=1e-5, atol=1e-7)
    assert_allclose(fit(OLD).apply(US[36:], refit=True).params, fit(US[36:]).params, 1e-5, 1e-7)


@every_fit
def test_the_summary_is_the_samples_and_says_so(fit):
    results = fit(OLD)
    longer = results.append(NEW)
    assert [x.rows for x in longer.summary().tables] == [x.rows for x in results.summary().tables]
    assert "apply them, unchanged, to 1975-0" in words(longer)
    assert longer.plot(**({"exog": "hold"} if hasattr(longer, "decompose") else {})).axes


@every_fit
def test_every_test_that_estimates_is_refused(fit):
    longer = fit(OLD).append(NEW)
    on_residuals = {"test_whiteness", "test_normality", "test_arch"}
    names = {name for name in dir(longer) if name.startswith("test_")} - on_residuals
    names |= {"rank_test", "coint_rank_test", "long_run_table", "get_influence", "recursive"}
    names |= {"backtest", "fit_transition", "bandwidth_table", "unit_root_tests"}
    needing_argument = ("test_restriction", "test_granger_causality", "test_inst_causality")
    for name in names & set(dir(longer)):
        with pytest.raises(ValueError, match=f"{name} would need a refit.*refit=True"):
            getattr(longer, name)(*["MPRIME"] * (name in needing_argument))


@pytest.mark.parametrize("name", [name for name in FITS if name != "function"])
def test_applied_results_save_and_pickle(name):
    applied = FITS[name](OLD).apply(US[-20:-3])
    file = io.BytesIO()
    applied.save(file)
    for other in (smconon.load(file), pickle.loads(pickle.dumps(applied)), copy.deepcopy(applied)):
        assert_same_on_shared_dates(other, applied)
        assert words(other) == words(applied)


@pytest.mark.parametrize("name", ["plain", "cycles", "joint", "conon", "neural", "time"])
def test_each_new_residual_is_the_error_of_the_last_forecast(name):
    results = VECMS[name](OLD)
    resid = over_time(results.append(NEW))["resid"]
    for count in (0, 1, 7):
        known = results.append(NEW[:count]) if count else results
        errors = NEW[NAMES].iloc[[count]] - known.forecast(1)
        assert_allclose(resid.loc[errors.index], errors, atol=1e-9)


def test_new_residuals_and_their_likelihood_against_the_equations():
    results = cycles(OLD).fit(1)
    applied = results.apply(NEW)
    changes, levels, lagged, ones = one_lag(NEW[NAMES])
    fitted = levels @ results.beta @ results.alpha.T + lagged @ results.gamma.T
    resid = changes - fitted - ones @ results.det_coef.T
    assert_allclose(applied.resid, resid, atol=1e-9)
    assert applied.llf == pytest.approx(
        multivariate_normal(cov=results.sigma_u).logpdf(resid).sum()
    )
    assert applied.bse.equals(results.bse)
    assert applied.sigma_u.equals(results.sigma_u)
    assert applied.test_whiteness(3).df == 27 > results.append(NEW).test_whiteness(3).df
    assert len(applied.model.endog) == len(NEW)


@pytest.mark.parametrize("name", ["cycles", "weights", "logistic"])
def test_applied_to_their_own_sample_they_are_the_same(name):
    results = VECMS[name](OLD)
    again = results.apply(OLD)
    assert again.llf == pytest.approx(results.llf)
    assert_allclose(again.get_forecast(3).conf_int(), results.get_forecast(3).conf_int())
    assert_allclose(again.simulate(4, anchor="end"), results.simulate(4, anchor="end"))


def test_the_cycle_goes_on_in_real_time():
    results = LINEAR["cycles"](OLD)
    longer = results.append(NEW).decompose().transitory
    assert_allclose(longer[: results.nobs], results.decompose().transitory, atol=1e-8)
    assert_allclose(results.apply(US[-6:]).decompose().transitory, longer[-3:], atol=1e-8)


def test_a_formula_keeps_its_means_and_reaches_back_for_its_lags():
    results = LINEAR["formula"](OLD)
    longer = results.append(NEW[:5]).append(NEW[5:10])
    levels = longer.fittedvalues + longer.resid
    assert_allclose(levels["center(TB3MS)"][-10:], NEW["TB3MS"][:10] - OLD["TB3MS"].mean())
    errors = results.append(NEW).resid.loc[NEW.index[[10]]]
    whole = results.append(NEW)
    actual = (whole.fittedvalues + whole.resid).loc[errors.index]
    assert_allclose(longer.forecast(1, NEW[10:11]), actual - errors)


def test_a_pairs_gap_out_of_sample():
    results = FITS["induced"](OLD)
    applied = results.apply(NEW["TB3MS"], NEW["FEDFUNDS"])
    assert_allclose(applied.resid, NEW["TB3MS"] - results.predict(NEW["FEDFUNDS"]))
    with pytest.raises(ValueError, match="pvalue would need a refit"):
        applied.pvalue  # noqa: B018
    with pytest.warns(DataWarning, match="outside the range"):
        figure = results.append(NEW * 0.1).plot()
    assert figure.axes[1].lines[1].get_label() == "where the link is unknown"


def test_a_refit_chooses_again_what_a_test_chose():
    data = smconon.simulate.common_cycle(300)
    walks = smconon.simulate.random_walks(300, 3)
    results = CommonCycleVECM(data).fit(reps=99)
    assert (results.coint_rank, results.n_vectors) == (1, 2)
    refitted = results.apply(walks, refit=True)
    assert (refitted.coint_rank, refitted.n_vectors) == (0, 3)
    given = CommonCycleVECM(data, coint_rank=1).fit(1).apply(walks, refit=True)
    assert (given.coint_rank, given.n_vectors) == (1, 1)


FORMS = {
    "array": lambda new: new[NAMES].to_numpy(),
    "columns in another order": lambda new: new[new.columns[::-1]],
    "newest first": lambda new: new[::-1],
    "month starts": lambda new: new.to_timestamp(),
    "month ends": lambda new: new.set_axis(new.to_timestamp(how="end").index.normalize()),
    "text": lambda new: new.set_axis(new.index.astype(str)),
    "a ragged end": lambda new: pd.concat([new, US[-1:].shift(1, freq="M").assign(TB3MS=np.nan)]),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("old", [OLD, OLD.to_timestamp()], ids=["periods", "timestamps"])
def test_new_rows_in_any_form_give_the_same_forecast(form, old):
    results = LINEAR["cycles"](old)
    expected = LINEAR["cycles"](OLD).append(NEW).forecast(3)
    assert_allclose(results.append(form(NEW)).forecast(3), expected, rtol=1e-9)
    if isinstance(form(NEW), pd.DataFrame):
        assert_allclose(results.apply(form(NEW)).forecast(3), expected, rtol=1e-9)


def test_one_row_may_be_a_series_or_a_list_and_fills_a_ragged_end():
    results = cycles(pd.concat([OLD, NEW[:1].assign(TB3MS=np.nan)])).fit(0)
    expected = results.append(NEW[:1]).resid
    for row in (NEW.iloc[0], NEW[NAMES].iloc[0].tolist(), NEW[NAMES].iloc[0].to_dict()):
        assert_frame_equal(results.append(row).resid, expected)


def test_trading_days_go_on_over_a_holiday():
    days = pd.bdate_range("2023-01-02", periods=305).delete([10, 75, 140, 280, 290])
    data = US[NAMES].set_axis(days)
    results = VECM(data[:270], deterministic="co", seasons=5).fit()
    longer = results.append(data[270:])
    whole = VECM(data, deterministic="co", seasons=5).fit()
    assert_allclose(longer._delta_x, whole._delta_x)
    assert_allclose(results.apply(data[262:]).resid[-30:], longer.resid[-30:], atol=1e-9)
    with pytest.raises(ValueError, match="pass the new rows with theirs"):
        results.append(data[270:].to_numpy())


def test_each_cure_works_for_rows_that_have_no_place_on_the_trend():
    days = pd.bdate_range("2023-01-02", periods=305).delete([10, 75, 140, 280, 290])
    data = US[NAMES].set_axis(days)
    results = VECM(data[:150], deterministic="coli").fit()
    with pytest.raises(ValueError, match="on a date of the sample, use append, or build a new"):
        results.apply(data[200:])
    overlapping, longer = results.apply(data[149:]), results.append(data[150:])
    assert_allclose(overlapping.resid[-100:], longer.resid[-100:], atol=1e-9)
    assert VECM(data[200:], deterministic="coli").fit().nobs == 98


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: x.append(US), "the sample runs to 1997-07. Pass only the later rows"),
        (lambda x: x.append(NEW[1:]), r"A period is missing from the index \(1997-08\)"),
        (lambda x: x.append(NEW.drop(columns="TB3MS")), "endog has no column 'TB3MS'"),
        (lambda x: x.append(NEW[NAMES]), "Pass their new rows as exog_coint="),
        (lambda x: x.append(NEW, NEW["GS10"]), "leave exog out"),
        (lambda x: x.append(NEW.reset_index(drop=True)), "Label them alike, or pass arrays"),
        (lambda x: x.append(NEW.mask(NEW.index.to_series() == "1998-01")), "missing at 1998-01"),
        (lambda x: x.append(NEW[:0]), "has no rows"),
        (lambda x: x.append(NEW, refti=True), "Unknown option 'refti'"),
        (lambda x: x.apply(NEW[:2]), "Start them earlier, or use append"),
        (lambda x: x.apply(np.ones((9, 2)), exog_coint=np.ones(9)), "a column for each of"),
    ],
)
def test_bad_rows_are_refused_with_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call(LINEAR["inside"](OLD))


def test_doubtful_rows_get_a_warning():
    with pytest.warns(DataWarning, match="start afresh"):
        LINEAR["plain"](OLD).apply(NEW[NAMES].to_numpy())
    with pytest.warns(DataWarning, match="resample the new data"):
        cycles(OLD).fit(0).apply(NEW.resample("Q").mean())


def test_the_callers_rows_are_not_changed_or_kept():
    new = NEW.copy()
    longer = LINEAR["formula"](OLD).append(new)
    assert new.equals(NEW)
    resid = longer.resid
    new.iloc[:] = 1.0
    assert longer.append(NEW[-1:].shift(1, freq="M")).resid[:-1].equals(resid)


def test_a_formula_takes_new_rows_newest_first():
    results = LINEAR["formula"](OLD)
    assert_frame_equal(results.append(NEW[::-1]).resid, results.append(NEW).resid)


def test_only_a_refit_can_take_a_new_category():
    data = US.assign(era=np.repeat(["a", "b", "c"], [100, 180, 20]))
    results, whole = (VECM.from_formula("GS10 + GS1 ~ C(era)", x).fit() for x in (data[:270], data))
    assert results.append(data[270:], refit=True).params.equals(whole.params)
    with pytest.raises(ValueError, match="The category 'c' is new"):
        results.append(data[270:])


@pytest.mark.parametrize("refit", [False, True])
def test_the_cure_for_a_gap_works_in_append(refit):
    results = cycles(OLD).fit(0)
    with pytest.warns(DataWarning, match="closed gaps"):
        longer = results.append(NEW[1:], missing="drop", refit=refit)
    assert longer.nobs == results.nobs + len(NEW) - 1


def test_days_after_months_get_a_warning():
    days = NEW[:5].set_axis(pd.bdate_range("1997-08-01", periods=5))
    with pytest.warns(DataWarning, match="resample the new data"):
        cycles(OLD.to_timestamp()).fit(0).append(days)

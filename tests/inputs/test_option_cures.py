"""The cures offered for a bad option, and for a request past a size limit, are carried out."""

import ast
import re
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from direct import MODELS

from smconon import (
    CommonCycleVECM,
    CoNonLinearVECM,
    InducedOrderCoint,
    NonparamCotrend,
    SmcononWarning,
    dsge,
    matrix_rank_test,
    screen_pairs,
    simulate,
)
from smconon.inputs import limits
from smconon.inputs.options import UnknownOptionError

DATA = simulate.common_cycle(120)
WALKS = simulate.random_walks(300, 8)


def fit(data=DATA, **options):
    return CommonCycleVECM(data, **{"coint_rank": 1} | options).fit(0)


def from_formula(formula, data=DATA):
    return CommonCycleVECM.from_formula(formula, data, coint_rank=1).fit(0)


def refusal(call, *args, **kwargs):
    with pytest.raises(ValueError) as caught:
        call(*args, **kwargs)
    return str(caught.value)


def listed_after(words, message):
    """The quoted values with which a message ends."""
    return ast.literal_eval(f"[{message.partition(words)[2].removesuffix('.')}]")


def rank_test(**options):
    return fit().rank_test(**{"reps": 39} | options).table["pvalue"]


CHOICES = {
    "missing": lambda value: fit(missing=value).llf,
    "deterministic": lambda value: fit(deterministic=value).llf,
    "trend": lambda value: simulate.cotrend(20, trend=value),
    "design": lambda value: simulate.common_cycle(20, design=value),
    "statistic": lambda value: matrix_rank_test(np.eye(2), np.eye(4), value).rank,
    "inference": lambda value: rank_test(inference=value),
}


@pytest.mark.parametrize("name", CHOICES)
def test_every_choice_that_is_listed_works(name):
    choices = listed_after("Choose one of ", refusal(CHOICES[name], "other"))
    assert len(choices) > 1
    for choice in choices:
        assert np.isfinite(np.asarray(CHOICES[name](choice))).all()


KEYWORDS = {
    **{cls.__name__: lambda cls=cls, **given: cls(DATA, **given) for cls in MODELS},
    "rank_test": lambda **given: fit().rank_test(**given),
    "open_economy": dsge.open_economy,
    "solve": lambda **given: dsge.solve(1, 0, 0.5, 1, 0, 0.8, 0, **given),
}


@pytest.mark.parametrize("name", KEYWORDS)
def test_every_keyword_that_is_listed_is_known(name):
    keywords = listed_after("The valid options are ", refusal(KEYWORDS[name], other=1))
    assert keywords
    for keyword in keywords:
        # The value is wrong for every option, and only the refusal of the name is a failure.
        with suppress(ValueError, TypeError, SmcononWarning):
            try:
                KEYWORDS[name](**{keyword: object()})
            except UnknownOptionError:
                pytest.fail(f"{keyword} is listed, but refused.")


def test_a_series_is_named_from_the_list_and_once():
    test = fit().test_granger_causality
    names = listed_after("which is not one of ", refusal(test, "gdp"))
    assert names == list(DATA)
    for position, name in enumerate(names):
        assert test(name).test_statistic == test(position).test_statistic
    assert "Name each once" in refusal(test, ["y1", 0, "y2"])
    assert np.isfinite(test(["y1", "y2"]).pvalue)


RANGES = {
    "coint_rank": lambda value: fit(coint_rank=value).llf,
    "n_vectors": lambda value: CommonCycleVECM(DATA, coint_rank=1).fit(value).llf,
    "nlags": lambda value: fit().test_whiteness(value).pvalue,
    "k_ar_diff": lambda value: fit(k_ar_diff=value).llf,
    "steps": lambda value: fit().forecast(value),
    "nobs": lambda value: simulate.random_walks(value),
}


@pytest.mark.parametrize("wrong", [-1, 1.5, "2"])
@pytest.mark.parametrize("name", RANGES)
def test_the_ends_of_a_stated_range_work(name, wrong):
    message = refusal(RANGES[name], wrong)
    ends = re.search(r"whole number (?:from (\d+) to (\d+)|of (\d+) or more)", message).groups()
    for end in filter(None, ends):
        assert np.isfinite(np.asarray(RANGES[name](int(end)))).all()


def test_a_level_a_flag_and_a_seed():
    level = re.search(r"such as ([\d.]+),", refusal(rank_test, signif=5))[1]
    assert rank_test(signif=float(level)).equals(rank_test())
    assert "True or False" in refusal(InducedOrderCoint, DATA, drift="yes")
    for drift in (True, False):
        assert InducedOrderCoint(DATA, drift=drift).drift is drift
    assert "Generator or None will do" in refusal(rank_test, rng=np.random.RandomState(0))
    for rng in (0, np.random.default_rng(0), None):
        assert rank_test(rng=rng).between(0, 1).all()


COUNTS = {
    "reps": lambda count: rank_test(reps=count),
    "steps": lambda count: fit().forecast(count),
    "periods": lambda count: fit().irf(count).irfs,
    "nsimulations": lambda count: fit().simulate(count),
    "nobs": simulate.conon,
}


@pytest.mark.parametrize("name", limits.OPTIONS)
def test_a_count_at_the_stated_limit_works(name, monkeypatch):
    monkeypatch.setitem(limits.OPTIONS, name, 39)
    message = refusal(COUNTS[name], 40)
    assert message == f"{name}=40 is too large: the limit is 39. Ask for fewer."
    assert np.isfinite(np.asarray(COUNTS[name](39))).all()


@pytest.fixture
def one_megabyte():
    """A small limit on memory, so that the requests on both sides of it are quick."""
    token = limits._MAX_BYTES.set(2**20)
    yield
    limits._MAX_BYTES.reset(token)


def history(data):
    return fit(data, k_ar_diff=0).irf(1).historical_decomposition()


def arch(data, nlags):
    return fit(data).test_arch(nlags).pvalue


LONG = simulate.random_walks(20_000, 2)
WIDE = simulate.random_walks(250, 12)
GROUPED = LONG[:2000].assign(group=np.arange(2000) % 40)
MEMORY = {
    "array": ("Use less of it", lambda: fit(LONG), [lambda: fit(LONG[:1000]).llf]),
    "design": (
        "Fewer series, lags or terms need less",
        lambda: fit(WALKS, k_ar_diff=11, seasons=12),
        [
            lambda: fit(WALKS.iloc[:, :3], k_ar_diff=11, seasons=12).llf,
            lambda: fit(WALKS, k_ar_diff=2, seasons=12).llf,
            lambda: fit(WALKS, k_ar_diff=11).llf,
        ],
    ),
    "dummies": (
        "Use fewer terms or categories",
        lambda: from_formula("y1 + y2 ~ C(group)", GROUPED),
        [lambda: from_formula("y1 + y2 ~ C(group % 4)", GROUPED).llf],
    ),
    "draws": (
        "Ask for fewer",
        lambda: fit().bootstrap_conf_int(reps=10**5),
        [lambda: fit().bootstrap_conf_int(reps=99)],
    ),
    "history": (
        "Use fewer series or rows",
        lambda: history(WIDE),
        [lambda: history(WIDE.iloc[:, :4]), lambda: history(WIDE[:100])],
    ),
    "arch": ("Use fewer lags", lambda: arch(WALKS, 4), [lambda: arch(WALKS, 1)]),
}


@pytest.mark.parametrize("name", MEMORY)
def test_cures_of_the_limit_on_memory(name, one_megabyte):
    words, request, cures = MEMORY[name]
    message = refusal(request)
    assert "GiB" in message
    assert words in message
    for cure in cures:
        assert np.isfinite(np.asarray(cure(), float)).all()


@pytest.mark.parametrize(
    ("cls", "words"),
    [
        (NonparamCotrend, "Fewer series or a smaller bandwidth"),
        (InducedOrderCoint, "Fewer series need less"),
        (CoNonLinearVECM, "Fewer series, lags or terms"),
    ],
)
def test_fewer_series_suit_a_short_sample(cls, words):
    short = WALKS[:30]
    message = refusal(cls, short)
    assert words in message
    assert cls(short.iloc[:, :2]).endog.shape == (30, 2)


def test_a_smaller_bandwidth_suits_a_short_sample():
    assert "a smaller bandwidth" in refusal(NonparamCotrend, DATA, bandwidth=61)
    assert NonparamCotrend(DATA, bandwidth=10).fit(1).vectors.shape == (3, 1)


def test_a_screen_of_too_many_values(monkeypatch):
    monkeypatch.setattr(limits, "SCREENED_VALUES", 250)
    assert "screen fewer series or rows" in refusal(screen_pairs, DATA)
    assert len(screen_pairs(DATA[["y1", "y2"]])) == 1
    assert len(screen_pairs(DATA[:80])) == 3


def test_a_screen_with_its_series_in_rows(monkeypatch):
    monkeypatch.setattr(limits, "SCREENED_SERIES", 100)
    assert "Put each series in a column" in refusal(screen_pairs, DATA.T)
    assert len(screen_pairs(DATA)) == 3


@pytest.mark.parametrize("spline", ["bs(y3, df={})", "cr(y3, {}, constraints='center')"])
def test_a_spline_that_is_too_wide(spline):
    formula = f"y1 + y2 ~ {spline}"
    assert refusal(from_formula, formula.format(10**6)).endswith("Give the spline a smaller df.")
    assert np.isfinite(from_formula(formula.format(4)).llf)


@pytest.mark.parametrize(("count", "width"), [(3, 7000), (1500, 1)], ids=["long", "deep"])
def test_a_frame_stands_in_for_a_formula_that_is_too_long(count, width):
    name = "x" * width
    data = DATA.rename(columns={"y3": name})
    message = refusal(from_formula, "y1 + y2 ~ " + "+".join([name] * count), data)
    assert "Pass a frame to the constructor" in message
    assert fit(data[["y1", "y2"]], exog=data[[name]]).llf == from_formula("y1 + y2 ~ y3").llf


def test_coefficients_stand_in_for_a_hypothesis_that_is_too_long():
    results = CommonCycleVECM(DATA, coint_rank=1).fit(1)

    def statistic(H):
        return results.test_restriction(H, inference="asymptotic").test_statistic

    assert "as a Series or an array" in refusal(statistic, "y1 - y3" + " + 0*y2" * 3000)
    for H in (pd.Series({"y1": 1.0, "y2": 0.0, "y3": -1.0}), np.array([1.0, 0.0, -1.0])):
        assert statistic(H) == pytest.approx(statistic("y1 - y3"))


def test_fixing_coefficients_leaves_few_enough_parameters(monkeypatch):
    monkeypatch.setattr(limits, "FREE_PARAMETERS", 1)
    results = CommonCycleVECM(simulate.random_walks(120, 4), coint_rank=1).fit(1)
    assert "Fix more coefficients" in refusal(results.test_restriction, "y1 + a*y2 + b*y3")
    assert 0 <= results.test_restriction("y1 + a*y2 + y3", inference="asymptotic").pvalue <= 1

"""Profile intervals: their ends, their bootstrap cut-offs, and what summaries say of them."""

import math
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from direct import words
from numpy.testing import assert_allclose

from smconon import CommonCycleVECM, CoNonLinearVECM, InferenceWarning, datasets, simulate
from smconon.inference.profiles import Profile

pytestmark = pytest.mark.filterwarnings("ignore::smconon.EstimationWarning")
CYCLES = simulate.common_cycle(150)
# The true relation leaves y3 out, so the true a is infinite.
MISNORMALISED = "y3 + a*y1 + b*y2"
CURVED = simulate.conon(200)
FOUR = CYCLES.assign(y4=CYCLES["y3"] + np.random.default_rng(0).normal(size=150))


def long_run(count=0, method="two-step", **hypotheses):
    """A function of the data, and of the text that stands for the parameter, that fits them."""

    def fit(data, value, **options):
        given = {key: filled(text, value) for key, text in hypotheses.items()}
        return CommonCycleVECM(data, **given).fit(count, method=method, **options)

    return fit


def on_vectors(cls, H, method=None, **arguments):
    def fit(data, value, **options):
        of_method = {} if method is None else {"method": method}
        results = cls(data, **arguments).fit(2, **of_method, **options)
        return results.test_restriction(filled(H, value), inference="asymptotic").restricted

    return fit


def filled(text, value):
    if isinstance(text, list):
        return [filled(part, value) for part in text]
    return (
        text.replace("@", f"({value})" if value != "a" else "a") if isinstance(text, str) else text
    )


FITS = {
    "beta": (CYCLES, long_run(beta="y1 + @*y2")),
    "beta, weighted": (CYCLES, long_run(beta="y1 + @*y2 + b*y3", weights="volatility")),
    "beta, a free constant": (CYCLES, long_run(beta="y1 + @*y2", deterministic="ci")),
    "a column that restricts nothing": (FOUR, long_run(beta=["y1 + @*y2", "y4 + b*y2 + c*y3"])),
    "a narrow beta": (FOUR, long_run(beta="y1 + @*y2", coint_rank=2)),
    "a wide beta": (FOUR, long_run(beta=["y1 + @*y2", "y3", "y4"], coint_rank=2)),
    "alpha": (CYCLES, long_run(alpha="y3 + @*y1 - y2", coint_rank=1)),
    "alpha and beta": (CYCLES, long_run(beta="y1 + b*y2", alpha="y3 + @*y1 - y2")),
    "beta, joint": (CYCLES, long_run(1, "joint", beta="y1 + @*y2")),
    "cofeatures": (CYCLES, on_vectors(CommonCycleVECM, ["y1 + @*y3", "y2 + y3"], coint_rank=1)),
    "cofeatures, joint": (
        CYCLES,
        on_vectors(CommonCycleVECM, ["y1 + @*y3", "y2 + y3"], "joint", coint_rank=1),
    ),
    "relations": (CURVED, on_vectors(CoNonLinearVECM, ["y1 + @*y3", "y2 - y3"])),
}


@pytest.mark.parametrize("case", FITS)
def test_the_ends_and_the_bootstrap_are_the_likelihood_ratios_of_whole_fits(case, null_samples):
    data, fit = FITS[case]
    results = fit(data, "a")
    options = {"inference": "bootstrap", "reps": 19}
    samples, _ = null_samples(lambda: results.profile_conf_int(**options))
    table = results.profile_conf_int(**options)
    cut_off = table.attrs["critical_value"]["a"]
    for end in table.loc["a"]:
        assert 2 * (results.llf - fit(data, end).llf) == pytest.approx(cut_off, abs=1e-4)

    draws = results._profiles(results._updated(options)).draws("a")
    assert cut_off == draws.max()
    for position in np.argsort(draws)[-2:]:
        sample = data * 0 + samples[position]
        ratio = 2 * (fit(sample, "a").llf - fit(sample, results.params["a"]).llf)
        assert draws[position] == pytest.approx(ratio, abs=1e-3)


@pytest.mark.parametrize(("peak", "width"), [(2, 0.4), (0.3, 0.003), (-0.01, 1e-4), (1.7, 0.01)])
def test_two_rays_are_found_with_the_stretch_between_them(peak, width):
    def fieller(x):
        """It falls towards 0.01 on both sides of a peak, which is at least 25 high."""
        return 0.01 * x**2 / ((x - peak) ** 2 + 0.01 * width**2)

    ends = np.roots([4 - 0.01, -8 * peak, 4 * (peak**2 + 0.01 * width**2)])
    accepted = Profile(0.0, 1.0, fieller, fieller).accepted(4)
    assert accepted[:2] == (-math.inf, math.inf)
    assert_allclose(accepted.gaps, [np.sort(ends)], rtol=1e-6)


def test_an_island_of_accepted_values_is_found():
    def two_valleys(x):
        return np.minimum(x**2, 1 + 9 * (x - 17.5) ** 2)

    accepted = Profile(0.0, 1.0, two_valleys, two_valleys).accepted(4)
    assert_allclose(accepted[:2], [-2, 17.5 + np.sqrt(1 / 3)])


def test_a_thorough_search_overrules_a_quick_one_that_misses():
    def missing(x):
        return np.where(np.abs(x) > 1.5, 50.0, x**2)

    for critical in (3.0, 30.0):
        accepted = Profile(0.0, 1.0, missing, np.square).accepted(critical)
        assert_allclose(accepted[:2], [-np.sqrt(critical), np.sqrt(critical)], rtol=1e-6)


def test_a_free_search_that_misses_its_maximum_gives_no_negative_ratio():
    results = CommonCycleVECM(CYCLES, beta="y1 - a*y2").fit(0, reps=19)
    profiles = results._profiles(results._settings)
    (likelihood,) = profiles.likelihoods

    def missing_when_free(factor, shifts, effort):
        return likelihood.log_det(factor, shifts, effort) + (1 if shifts is None else 0)

    missing = replace(profiles, likelihoods=[likelihood._replace(log_det=missing_when_free)])
    assert_allclose(missing.draws("a"), 0)


def test_the_whole_set_agrees_with_the_test():
    results = CommonCycleVECM(CYCLES, beta=MISNORMALISED).fit(0, reps=199)
    table = results.profile_conf_int()
    assert table.loc["a"].tolist() == [-math.inf, math.inf]
    ((low, high),) = table.attrs["rejected"]["a"]
    for value in 10 * np.tan(np.linspace(-1.55, 1.55, 20)):
        held = CommonCycleVECM(CYCLES, beta=MISNORMALISED.replace("a*", f"({value})*")).fit(0)
        is_rejected = 2 * (results.llf - held.llf) > table.attrs["critical_value"]["a"]
        assert is_rejected == (low < value < high)


def test_summaries_say_where_the_data_do_not_bound_a_parameter():
    data = CYCLES.assign(y4=simulate.random_walks(150, rng=1)["y1"])
    test = CommonCycleVECM(data, coint_rank=1).fit(0, reps=199).test_long_run(MISNORMALISED)
    ((low, high),) = test.restricted.profile_conf_int().attrs["rejected"]["a"]
    for report in (test, test.restricted):
        assert f"a {test.params['a']:.4f} {test.bse['a']:.4f} unbounded" in words(report)
        assert f"rejects only the values from {low:.4g} to {high:.4g}." in words(report)
    assert "unbounded" not in words(CommonCycleVECM(CYCLES, beta="y1 - a*y2").fit(0, reps=19))


def test_the_plot_draws_the_intervals_cut_off():
    test = CommonCycleVECM(CYCLES, coint_rank=1).fit(0, reps=39).test_long_run("y1 - a*y2")
    ends = test.restricted.profile_conf_int().loc["a"]
    (axis,) = test.plot_profile("a", ends).axes
    profile, _, bound = axis.lines
    assert_allclose(profile.get_ydata(), bound.get_ydata(), atol=1e-4)
    assert bound.get_label().startswith("bootstrap 95%")
    plt.close("all")


def test_terms_that_cannot_be_rebuilt_fall_back_on_chi_square():
    results = CoNonLinearVECM(CURVED, nonlinear=lambda y: y**2).fit(2, reps=19)
    restricted = results.test_restriction(["y1 - a*y3", "y2 - y3"]).restricted
    restricted._spec.terms.user.function = None
    with pytest.warns(InferenceWarning, match="cut-off is asymptotic"):
        table = restricted.profile_conf_int()
    assert table.equals(restricted.profile_conf_int(inference="asymptotic"))


@pytest.fixture(scope="module")
def logistic():
    return CoNonLinearVECM(CURVED, transition="y3").fit(2, reps=39).fit_transition()


def test_the_logistic_bootstrap_has_the_ratios_of_whole_fits(logistic, null_samples):
    settings = logistic._updated({"rng": 1})
    samples, draws = null_samples(lambda: logistic._fit.profile_draws(settings))
    ratios = []
    for sample in samples[:8]:
        fit = CoNonLinearVECM(sample, transition="y3").fit(2).fit_transition()._fit
        log_slope = fit.likelihood.standardised(logistic.slope, logistic.location)[0, 0]
        ratios.append(2 * (fit.llf - fit.profile._profile(0, min(log_slope, np.log(100)))))
    # The replications search a grid, and so come close to each maximum without reaching it.
    assert np.abs(draws[:8] - ratios).mean() < 0.5


def test_the_logistic_cut_off_is_the_highest_of_all(logistic):
    draws = logistic._fit.profile_draws(logistic._settings)
    second_highest = np.sort(draws, axis=1)[:, -2]
    cut_offs = logistic.profile_conf_int().attrs["critical_value"]
    assert_allclose(list(cut_offs.values()), [max(second_highest.max(), 3.841459)] * 2)
    assert not np.allclose(*draws)
    heights = [axis.lines[-1].get_ydata()[0] for axis in logistic.plot_profile().axes]
    assert heights == list(cut_offs.values())
    plt.close("all")


def test_the_logistic_summary_marks_an_unbounded_slope(logistic):
    assert logistic.profile_conf_int().loc["slope", "upper"] == math.inf
    assert f"{logistic.bse['slope']:.4f} unbounded" in words(logistic)
    assert "do not bound the slope" in words(logistic)


def test_samples_that_explode_are_left_out_of_the_logistic_cut_off():
    yields = datasets.us_monthly().loc["1960":"2019", ["GS10", "TB3MS"]]
    results = CoNonLinearVECM(yields, transition="GS10 - TB3MS").fit(1, reps=39)
    outliers = results.fit_transition(trim=0)
    with pytest.warns(InferenceWarning, match="of 39 replications failed"):
        cut_offs = outliers.profile_conf_int().attrs["critical_value"]
    assert all(4 < value < 200 for value in cut_offs.values())


def test_two_hypotheses_with_one_parameter_name_keep_their_own_cut_offs():
    def cut_offs(hypotheses):
        results = CommonCycleVECM(CYCLES, coint_rank=1).fit(0, reps=99)
        tests = [results.test_long_run(H) for H in hypotheses]
        return [test.restricted.profile_conf_int().attrs["critical_value"]["a"] for test in tests]

    hypotheses = ["y1 - a*y2", "y1 - y2 + a*y3"]
    assert cut_offs(hypotheses) == cut_offs(hypotheses[::-1])[::-1]

"""Each χ² p-value, critical value and profile bound has the right degrees of freedom."""

import pytest
from direct import VECMS, build
from scipy.stats import chi2

from smconon import CoNonLinearVECM, InducedOrderCoint, simulate

SIGNIF = 0.13
ASYMPTOTIC = {"inference": "asymptotic", "signif": SIGNIF}


@pytest.fixture(scope="module")
def logistic():
    model = CoNonLinearVECM(simulate.conon(300), transition="y3")
    return model.fit(2, inference="asymptotic").fit_transition()


def two_vectors(cls):
    process = simulate.conon if cls is CoNonLinearVECM else simulate.common_cycle
    return build(cls, process(400)).fit(2, inference="asymptotic")


def assert_is_chi_square(test, df):
    assert test.df == df
    assert test.pvalue == pytest.approx(chi2.sf(test.statistic, df))
    assert test.critical_value == pytest.approx(chi2.isf(SIGNIF, df))


def dashed_height(axis):
    (line,) = [line for line in axis.lines if line.get_linestyle() == "--"]
    return line.get_ydata()[0]


def test_each_of_several_parameters_is_profiled_with_one_degree_of_freedom():
    # With more than one parameter and more than one restriction, neither count can pass for 1.
    data = simulate.conon(400)
    data["y4"] = simulate.random_walks(400, rng=1)["y1"]
    results = CoNonLinearVECM(data).fit(2, inference="asymptotic")

    def restriction_with(a="a", b="b"):
        return results.test_restriction([f"y1 - {a}*y3", f"y2 - {b}*y3"])

    free = restriction_with()
    assert (free.df, len(free.params)) == (2, 2)
    intervals = free.restricted.profile_conf_int(SIGNIF)
    for name in ("a", "b"):
        for end in intervals.loc[name]:
            rise = restriction_with(**{name: end}).statistic - free.statistic
            assert rise == pytest.approx(chi2.isf(SIGNIF, 1), abs=1e-5)


@pytest.mark.parametrize("cls", VECMS)
def test_the_bound_on_a_restrictions_profile(cls):
    H = ["y1 - phi*y3", "y2 - y3" if cls is CoNonLinearVECM else "y2 + y3"]
    test = two_vectors(cls).test_restriction(H, **ASYMPTOTIC)
    (axis,) = test.plot_profile("phi", [0.5, 0.8]).axes
    assert dashed_height(axis) == pytest.approx(test.statistic + chi2.isf(SIGNIF, 1))


def test_the_bounds_on_the_logistic_profiles(logistic):
    heights = [dashed_height(axis) for axis in logistic.plot_profile(alpha=SIGNIF).axes]
    assert heights == pytest.approx([chi2.isf(SIGNIF, 1)] * 2)


@pytest.mark.parametrize(("first", "df"), [("y1 - 0.8*y3", 2), ("y1 - phi*y3", 1)])
def test_a_restriction_on_the_non_linear_relations(logistic, first, df):
    for results in (two_vectors(CoNonLinearVECM), logistic):
        assert_is_chi_square(results.test_restriction([first, "y2 - y3"], **ASYMPTOTIC), df)


@pytest.mark.parametrize("others", [1, 2])
def test_linearity_has_a_degree_of_freedom_for_each_rank(others):
    model = InducedOrderCoint(simulate.random_walks(200, 1 + others))
    assert_is_chi_square(model.fit(1, reps=19).test_linearity(2, **ASYMPTOTIC), others)

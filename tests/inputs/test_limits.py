"""Requests that are too large are refused before anything large is built."""

import tracemalloc

import numpy as np
import pytest

import smconon
from smconon import CommonCycleVECM, simulate
from smconon.inputs import limits

WALKS = simulate.random_walks(2500, 3)


def formula(right):
    return lambda _: CommonCycleVECM.from_formula(f"y1 + y2 ~ {right}", WALKS)


def powers(count):
    return [f"I(y3**{power})" for power in range(count)]


REQUESTS = {
    "reps": lambda r: r.rank_test(reps=10**7 + 1),
    "reps in fit": lambda r: r.model.fit(reps=10**9),
    "draws": lambda r: r.bootstrap_conf_int(reps=10**7),
    "steps": lambda r: r.forecast(10**6 + 1),
    "wide steps": lambda _: CommonCycleVECM(simulate.random_walks(99, 9)).fit(0).forecast(10**6),
    "simulate": lambda r: r.simulate(10**9),
    "irf": lambda r: r.irf(10**9),
    "fevd": lambda r: r.fevd(10**9),
    "process": lambda _: simulate.common_cycle(10**9),
    "walks": lambda _: simulate.random_walks(10**5, 10**5),
    "array": lambda _: CommonCycleVECM(np.broadcast_to(1.0, (10**9, 3))),
    "design": lambda _: CommonCycleVECM(simulate.random_walks(10**5), k_ar_diff=500),
    "long hypothesis": lambda r: r.test_restriction("y1" + " + y2" * 10**5),
    "wide hypothesis": lambda r: r.test_restriction(["y1"] * 10**5),
    "parameters": lambda r: r.test_restriction("+".join(f"p{i}*y1" for i in range(1001))),
    "categories": formula("C(y3)"),
    "interaction": formula("C(y3.rank() % 50):C(y1.rank() % 50)"),
    "product": formula("*".join(powers(40))),
    "power": formula(f"({'+'.join(powers(40))})**9"),
    "spline": formula("bs(y3, df=10000000)"),
    "computed spline": formula("bs(y3, df=10**6)"),
    "positional spline": formula("cr(y3, 100000)"),
    "tensor spline": formula("te(cr(y3, df=100), cr(y3**2, df=100))"),
}


@pytest.mark.parametrize("name", REQUESTS)
def test_refused_before_allocating(name):
    results = CommonCycleVECM(simulate.common_cycle(120), coint_rank=1).fit(1)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="the limit is") as error:
            REQUESTS[name](results)
        assert tracemalloc.get_traced_memory()[1] < 3e7
    finally:
        tracemalloc.stop()
    assert len(str(error.value)) < 400


def test_an_error_does_not_repeat_a_long_hypothesis():
    with pytest.raises(ValueError, match="Cannot read") as error:
        CommonCycleVECM(WALKS).fit(1).test_restriction("x" * 10_000)
    assert len(str(error.value)) < 700


@pytest.mark.parametrize("cls", [CommonCycleVECM, smconon.CoNonLinearVECM])
def test_a_design_takes_no_more_copies_than_are_allowed_for(cls):
    data = simulate.random_walks(10_000, 3)
    tracemalloc.start()
    try:
        results = cls(data, k_ar_diff=30).fit(0)
        assert len(results.resid) == 9969
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    # LAPACK's own copy is not traced.
    assert peak < 8 * 10_000 * results._vecm.design.width * (limits.COPIES - 1)

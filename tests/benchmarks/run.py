"""Time smconon beside its peers, and print the tables of docs/speed.rst.

    python tests/benchmarks/run.py [table ...]

Each ratio is measured side by side with one BLAS thread, as the best of several runs.
"""

import timing  # noqa: F401, isort: skip

import itertools
import shutil
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
from long_run_cases import CASES, DK, build
from statsmodels.multivariate.cancorr import CanCorr
from statsmodels.tsa.stattools import coint
from statsmodels.tsa.vector_ar.vecm import VECM
from study import make
from timing import best, compare, duration, first_call, in_new_process
from waits import first_calls, slowest, stability, weights, workers

import smconon
from smconon import CommonCycleVECM, CoNonLinearVECM, simulate

BASE = simulate.common_cycle(200, design="latin-america")
RNG = np.random.default_rng(0)


def per_replication(model, count):
    """A whole rank test, over its three rows of 999 samples each."""
    return best(lambda: model().fit(count).rank_test()) / (3 * 999)


def cycle_loop():
    null = CommonCycleVECM(BASE, coint_rank=3).fit(3)
    pi, gamma = (null.alpha @ null.beta.T).to_numpy(), null.gamma.to_numpy()
    resid, constant = null.resid.to_numpy(), null.det_coef["const"].to_numpy()

    def replicate():
        y, shocks = BASE.to_numpy(copy=True), constant + resid * RNG.choice([-1, 1], (198, 1))
        for t in range(2, 200):
            y[t] = y[t - 1] + pi @ y[t - 1] + gamma @ (y[t - 1] - y[t - 2]) + shocks[t - 2]
        beta, dy = VECM(y, coint_rank=3, deterministic="co").fit().beta, np.diff(y, axis=0)
        return CanCorr(dy[1:], np.hstack([dy[:-1], y[1:-1] @ beta])).cancorr

    return best(replicate, 100)


def conon_loop(data):
    """The cheapest of the three rows: a linear null, and two regressions."""
    y0, first, second = data.to_numpy(), *np.triu_indices(3)
    gamma, resid = 0.1 * np.eye(3), np.diff(y0, axis=0)[1:]

    def replicate():
        y, shocks = y0.copy(), resid * RNG.choice([-1, 1], (78, 1))
        for t in range(2, 80):
            y[t] = y[t - 1] + pi @ y[t - 1] + gamma @ (y[t - 1] - y[t - 2]) + shocks[t - 2]
        dy, levels = np.diff(y, axis=0), y[1:-1]
        linear = np.hstack([np.ones((78, 1)), dy[:-1], levels])
        full = np.hstack([linear, levels[:, first] * levels[:, second], levels**3])
        errors = [dy[1:] - x @ np.linalg.lstsq(x, dy[1:], rcond=None)[0] for x in (linear, full)]
        return np.linalg.eigvals(np.linalg.solve(*(e.T @ e for e in errors)))

    pi = -0.05 * np.eye(3)
    return best(replicate, 200)


def in_gretl(data, step, count):
    """The time of one step of a loop."""
    script = f"""open base.csv --quiet
setobs 4 1:1 --time-series
list Y = {" ".join(data)}
set stopwatch
loop {count}
{step}
endloop
printf "seconds %g\\n", $stopwatch / {count}
"""
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "base.csv"), index=False)
        Path(folder, "loop.inp").write_text(script)
        runs = [
            subprocess.check_output(["gretlcli", "-b", "-q", "loop.inp"], cwd=folder, text=True)
            for _ in range(5)
        ]
    return min(float(run.rsplit("seconds", 1)[1].split()[0]) for run in runs)


# gretl's constraints for some of the tests' cases. Its rows are lrm, lry, ibo, ide and const.
MONEY, DEMAND = "b[1,1]=1; b[1,2]=-1; ", "b[1,3]+b[1,4]=0; "
SECOND = "b[2,1]=0; b[2,2]=0; b[2,3]=1; "
SEARCHES = {
    "one relation with a parameter": ("J2", MONEY + DEMAND + "a[1,2]=0; a[1,3]=0; a[1,4]=0"),
    "one of two relations": ("C3", MONEY + DEMAND),
    "two relations with a parameter": ("G4", MONEY + SECOND + "b[1,4]=0; b[2,4]=-1"),
    "two relations with two parameters": ("G5", MONEY + DEMAND + SECOND),
    "zeros in single columns of α": (
        "J6",
        MONEY + SECOND + "b[1,4]=0; b[2,4]=-1; a[1,3]=0; a[1,4]=0; a[2,2]=0",
    ),
}


def long_run():
    def replication(results, **hypothesis):
        many, few = (
            best(lambda reps=reps: results.test_long_run(**hypothesis, reps=reps), repeat=3)
            for reps in (1018, 19)
        )
        return (many - few) / 999

    yield "a replication of test_long_run", "smconon", "beside", "its time", "ratio"
    rank = per_replication(lambda: CommonCycleVECM(BASE, coint_rank=3), 3)
    results, beta = CommonCycleVECM(BASE, coint_rank=3).fit(0), np.transpose(BASE.attrs["beta"])
    ours = replication(results, beta=beta, weakly_exogenous=BASE.columns[0])
    yield compare("a closed form, base case", ours, "one of the rank test", rank)
    for label, (name, constraints) in SEARCHES.items() if shutil.which("gretlcli") else ():
        model, beta, alpha, exogenous, *_ = CASES[name]
        results = build(model).fit(0)
        ours = replication(results, beta=beta, alpha=alpha, weakly_exogenous=exogenous)
        fit = f"vecm 2 {results.coint_rank} Y --rc --seasonals --silent"
        lines = constraints.replace("; ", "\n")
        lines = lines.replace("[1,", "[") if results.coint_rank == 1 else lines
        theirs = in_gretl(DK, f"{fit}\nrestrict --silent\n{lines}\nend restrict", 100)
        yield compare(label, ours, "a restricted fit in gretl", theirs)


def speed():
    yield "work", "smconon", "beside", "its time", "ratio"
    for kind, data in {"an array": BASE.to_numpy(), "a frame": BASE}.items():
        for work, use in {
            "build and fit": lambda x: x,
            "the same, and read α": lambda x: x.alpha,
        }.items():
            fits = [
                lambda cls=cls, x=data, use=use: use(cls(x, coint_rank=3, deterministic="co").fit())
                for cls in (smconon.VECM, VECM)
            ]
            ours, theirs = np.min([[best(fit, 20, 1) for fit in fits] for _ in range(200)], axis=0)
            yield compare(f"VECM, from {kind}: {work}", ours, "statsmodels' VECM", theirs)

    ours = per_replication(lambda: CommonCycleVECM(BASE, coint_rank=3), 3)
    yield compare(
        "common cycles: a replication", ours, "a loop over VECM and CanCorr", cycle_loop()
    )
    if shutil.which("gretlcli"):
        yield compare(
            "the same",
            ours,
            "gretl's Johansen fit alone",
            in_gretl(BASE, "vecm 2 3 Y --silent", 999),
        )
    else:
        yield "the same", "", "gretl is not installed: skipped", "", ""

    data = simulate.conon(80)
    ours = per_replication(lambda: CoNonLinearVECM(data), 2)
    yield compare(
        "co-non-linearity: a replication",
        ours,
        "a loop over NumPy least squares",
        conon_loop(data),
    )

    ours = first_call(
        "panel = simulate.random_walks(1000, 500, correlation=0.6)", "screen_pairs(panel)"
    )
    pairs = list(itertools.combinations(simulate.random_walks(1000, 25).to_numpy().T, 2))
    theirs = (
        best(lambda: [coint(y, x, maxlag=0, autolag=None) for y, x in pairs]) / len(pairs) * 124_750
    )
    yield compare(
        "screen_pairs: 500 series",
        ours,
        "a loop over coint (scaled up from 300 pairs)",
        theirs,
    )


def growth():
    yield "fit(1) on 100,000 rows", "time", "over that on 10,000", "memory, over that"
    for cls in (
        CoNonLinearVECM,
        CommonCycleVECM,
        smconon.NonparamCotrend,
        smconon.InducedOrderCoint,
    ):
        times, peaks = [], []
        for nobs in (10_000, 100_000):
            data = simulate.common_cycle(nobs)
            times.append(best(lambda cls=cls, data=data: cls(data).fit(1).vectors))
            tracemalloc.start()
            cls(data).fit(1)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        ratios = (f"{long / short:.1f}" for short, long in (times, peaks))
        yield cls.__name__, duration(times[1]), *ratios


def memory():
    base = (
        "data = simulate.common_cycle({}, design='latin-america')\n"
        "CommonCycleVECM(data, coint_rank=3).fit(3, reps={}, progress=False).rank_test()"
    )
    runs = {
        "99,999 replications of the base case": base.format(200, 99_999),
        "49 replications on 100,000 rows": base.format(100_000, 49),
        "screening 2,000 series": "screen_pairs(simulate.random_walks(1000, 2000), progress=False)",
    }
    yield "work", "peak memory of the process"
    for work, code in runs.items():
        peak = in_new_process(code + "\nprint(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)")
        yield work, f"{peak / (2**20 if sys.platform == 'darwin' else 2**10):.0f} MB"


if __name__ == "__main__":
    # A new process starts from this one's peak of memory, so that is measured first.
    make(memory, speed, first_calls, long_run, slowest, weights, stability, growth, workers)

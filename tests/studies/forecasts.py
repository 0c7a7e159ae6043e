"""How often forecast bands hold the outcome, and the size of the test of equal accuracy.

python tests/studies/forecasts.py [table ...]
"""

from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
from processes import process, real_residuals, slowly_adjusting
from study import make, percent, repeat
from weights import levels

from smconon import VECM, CommonCycleVECM, simulate

SAMPLES = 1000
STEPS = 8
SHOWN = [0, 3, 7]


def on_real_shocks(rng):
    return levels(real_residuals("macro")(rng, 3), 0.2, 0.1)


def coverage_forecasts():
    def trial(seed, draw, rank, n_vectors, is_scenario):
        data = np.asarray(draw(np.random.default_rng(seed)))
        past, future = data[:-STEPS], data[-STEPS:]
        fit = CommonCycleVECM(past, coint_rank=rank).fit(n_vectors, rng=seed)
        is_free = np.arange(data.shape[1]) >= is_scenario
        given = np.where(is_free, np.nan, future)
        shares = []
        for inference in ("bootstrap", "asymptotic"):
            ends = fit.get_forecast(STEPS, given=given, inference=inference).conf_int()
            lower, upper = np.hsplit(ends.to_numpy(), 2)
            shares.append(((lower <= future) & (future <= upper))[SHOWN][:, is_free].mean(axis=1))
        return shares

    six = process(simulate.common_cycle, 68, design="latin-america")
    cases = {
        "60 rows, slow adjustment": (slowly_adjusting(68), 1, 0, False),
        "the same, given one series": (slowly_adjusting(68), 1, 0, True),
        "60 rows, fast adjustment": (process(simulate.common_cycle, 68), 1, 0, False),
        "the same, with the common cycle": (process(simulate.common_cycle, 68), 1, 2, False),
        "60 rows of six series": (six, 3, 0, False),
        "200 rows, slow adjustment": (slowly_adjusting(208), 1, 0, False),
        "242 rows of real macro shocks": (on_real_shocks, 1, 0, False),
    }
    yield "process", *(f"step {step + 1}" for step in SHOWN)
    for label, (draw, rank, count, is_scenario) in cases.items():
        each = partial(trial, draw=draw, rank=rank, n_vectors=count, is_scenario=is_scenario)
        yield label, *(" / ".join(map(percent, x)) for x in repeat(each, SAMPLES).T)

    accounts = np.log(sm.datasets.macrodata.load().data[["realgdp", "realcons", "realinv"]])
    for label, rank, window in (("windows of 60, rank 1", 1, 60), ("growing, rank 2", 2, None)):
        fit = VECM(accounts, coint_rank=rank, deterministic="co").fit(progress=False)
        tables = [
            fit.backtest(59, STEPS, window=window, inference=inference).table["coverage"]
            for inference in ("bootstrap", "asymptotic")
        ]
        cells = (
            " / ".join(percent(x.xs(step + 1, level="step")) for x in tables) for step in SHOWN
        )
        yield f"the US accounts, {label}", *cells


def size_comparison():
    def trial(seed, origins):
        # Each model sees one of two series that help equally to forecast y1.
        shocks = np.random.default_rng(seed).standard_normal((101 + origins, 3))
        shocks[1:, 0] += 0.5 * shocks[:-1, 1:].sum(axis=1)
        data = pd.DataFrame(shocks.cumsum(axis=0), columns=["y1", "y2", "y3"])
        models = (VECM(data[["y1", other]], coint_rank=0) for other in ("y2", "y3"))
        fits = (model.fit(inference="asymptotic") for model in models)
        first, second = (fit.backtest(100, STEPS, progress=False) for fit in fits)
        return first.compare(second).table.loc["y1", "pvalue"].iloc[SHOWN] <= 0.05

    yield "origins", *(f"step {step + 1}" for step in SHOWN)
    for origins in (40, 100):
        yield origins, *map(percent, repeat(partial(trial, origins=origins), 400).T)


if __name__ == "__main__":
    make(coverage_forecasts, size_comparison)

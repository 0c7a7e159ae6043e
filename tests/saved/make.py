"""Write the saved results of the current format version, and what they must show on loading.

    python tests/saved/make.py

Run it once for each new format version. The files of earlier versions stay as they are: they are
the proof that old results still open. Version 1 was written under statsmodels 0.14.6.
"""

import json
from pathlib import Path

import smconon
from smconon import simulate
from smconon.storage.format import FORMAT_VERSION

rates = smconon.datasets.us_monthly().loc["1990":"1999", ["MPRIME", "TB3MS", "FEDFUNDS"]]
conon = smconon.CoNonLinearVECM(simulate.conon(300)).fit(2, reps=49)
cycles = smconon.CommonCycleVECM(rates.to_timestamp(), coint_rank=1, seasons=12).fit(1, reps=49)
induced = smconon.InducedOrderCoint.from_formula("TB3MS ~ FEDFUNDS", rates).fit(1, reps=49)
several = smconon.CoNonLinearVECM(rates, transition=["D(FEDFUNDS)", "MPRIME - FEDFUNDS"])
step = several.fit(2, reps=49).fit_transition(threshold=True, trim=0.2)
plain = smconon.VECM(rates, deterministic="ci", weakly_exogenous="TB3MS").fit(reps=49)
later = smconon.datasets.us_monthly().loc["2000":"2000", rates.columns]
backtests = [results.backtest("1998-12", 2) for results in (plain, cycles)]
objects = {
    "conon": conon,
    "cycles": cycles,
    "cotrend": smconon.NonparamCotrend(rates).fit(2, inference="conditional", reps=49),
    "induced": induced,
    "function": smconon.CoNonLinearVECM(rates, nonlinear=lambda y: y**2).fit(2, reps=49),
    "restriction": conon.test_restriction(["y1 - phi*y3", "y2 - y3"]),
    "transition": conon.fit_transition(),
    "generalized_responses": conon.fit_transition().irf(2, regime="high"),
    "step": step,
    "step_responses": step.irf(2, shock={"FEDFUNDS": 0.25}),
    "vecm": plain,
    "vecm_responses": plain.irf(2),
    "delay": smconon.CommonCycleVECM(rates, k_ar_diff=2, coint_rank=1, delay=1).fit(1, reps=49),
    "weighted": smconon.CommonCycleVECM(rates, coint_rank=1, weights="volatility").fit(1, reps=49),
    "selection": cycles.model.select_model(2),
    "long_run": cycles.model.fit(0, reps=49).test_long_run(weakly_exogenous="TB3MS"),
    "linearity": induced.test_linearity(),
    "rank_test": cycles.rank_test(),
    "coint_rank_test": cycles.coint_rank_test(),
    "stability_test": plain.test_stability("beta"),
    "recursive": plain.recursive(),
    "influence": cycles.get_influence(),
    "whiteness": cycles.test_whiteness(),
    "decomposition": cycles.decompose(),
    "forecast": cycles.get_forecast(3),
    "scenario": cycles.get_forecast(3, given={"FEDFUNDS": [5.5, None, 6.0]}),
    "appended": plain.append(later),
    "applied": induced.apply(later),
    "backtest": backtests[0],
    "comparison": backtests[0].compare(backtests[1]),
    "irf": cycles.irf(2),
    "fevd": cycles.fevd(2),
    "matrix_rank_test": smconon.matrix_rank_test([[3.0], [1.0]], [[1, 0.5], [0.5, 1]]),
    "implied_vecm": smconon.dsge.open_economy(rho_a=0).to_vecm(),
}

folder = Path(__file__).with_name(f"v{FORMAT_VERSION}")
folder.mkdir()
summaries = {name: item.summary().as_text() for name, item in objects.items()}
for name, item in objects.items():
    item.save(folder / f"{name}.smconon")
(folder / "summaries.json").write_text(json.dumps(summaries, indent=1) + "\n")

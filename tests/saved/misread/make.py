"""Write results on data that release 1 read otherwise than later ones, and what it reported.

PYTHONPATH=<a checkout of release 1> python tests/saved/misread/make.py
"""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import smconon

data = smconon.simulate.common_cycle(60)
months = pd.period_range("2000-01", periods=60, freq="M")
trading = pd.bdate_range("2020-01-06", periods=320).delete([10, 31, 54, 100, 122, 200, 260])
indexes = {
    "newest_first": months.strftime("%Y %b")[::-1],
    "alphabetical": months.strftime("%Y %b").sort_values(),
    "unseen_gap": pd.period_range("2000-01", periods=61, freq="M").delete(9).strftime("%Y %b"),
    "panel": pd.MultiIndex.from_product([["DE", "FR"], months[:30]]),
    "holidays": trading[:60],
    "every_fifth_day": trading[::5][:60],
    "swapped": pd.to_datetime(months.strftime("01/%m/%Y"), format="%m/%d/%Y"),
    "gap_in_codes": pd.Index([10 * (2000 + i // 4) + i % 4 + 1 for i in range(60)]),
}
frames = {name: data.set_axis(index) for name, index in indexes.items()}
frames["date_column"] = data.assign(yyyymm=months.year * 100 + months.month)

warnings.simplefilter("ignore")
folder, reported = Path(__file__).parent, {}
for name, frame in frames.items():
    model = smconon.CommonCycleVECM(
        frame, coint_rank=1, seasons=3 if "codes" in name else 5, missing="drop"
    )
    results = model.fit(1, inference="asymptotic")
    results.save(folder / f"{name}.smconon")
    aic = model.select_order(2).ics["aic"][1]
    reported[name] = np.r_[results.llf, aic, results.forecast(3).to_numpy().ravel()].tolist()
(folder / "reported.json").write_text(json.dumps(reported) + "\n")

# The trace test's table finds cointegration among these walks, and the bootstrap does not.
walks = smconon.simulate.random_walks(50, 6)
smconon.CommonCycleVECM(walks, k_ar_diff=3).fit(0).save(folder / "rank_by_table.smconon")

from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import macrodata

from smconon import datasets

matplotlib.use("Agg")


@pytest.fixture
def rates():
    quarterly = datasets.us_monthly().resample("Q").mean()
    return quarterly.loc["1989Q3":"2009Q4", ["MPRIME", "TB3MS", "FEDFUNDS"]]


@pytest.fixture
def accounts():
    logs = np.log(macrodata.load_pandas().data[["realgdp", "realcons", "realinv"]])
    return logs.set_axis(pd.period_range("1959Q1", periods=len(logs), freq="Q"))


@pytest.fixture
def monthly():
    data = datasets.us_monthly()
    data["CPIR"] = 100 * data["CPIAUCNS"].pct_change(12)
    data["PPIFIR"] = 100 * data["PPIENG"].pct_change(12)
    return data.loc["1954-07":"1994-12"]


@pytest.fixture
def reference():
    def rows(name, case, lags):
        table = pd.read_csv(Path(__file__).parent / "references" / f"{name}.csv")
        return table[(table["case"] == case) & (table["lags"] == lags)]

    return rows

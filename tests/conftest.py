from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from statsmodels.datasets import macrodata

from smconon import datasets
from smconon.inference import settings
from smconon.inference.noise import Noise
from smconon.inference.notes import Caution, Conclusion
from smconon.reports.summary import Summary

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def notes_keep_their_kind(monkeypatch):
    """An f-string or a join turns a caution into plain text, which a summary would show last."""
    construct = Summary.__init__

    def checking(self, tables, notes=()):
        plain = [note for note in notes if not isinstance(note, Caution | Conclusion)]
        assert not [note for note in plain if note.startswith(("Caution:", "Conclusion:"))]
        construct(self, tables, notes)

    monkeypatch.setattr(Summary, "__init__", checking)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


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


@pytest.fixture
def null_samples(monkeypatch):
    """A function that runs a test, and returns the samples and statistics of its first null."""

    def run(test):
        recorded, replicate = [], settings.replicate

        def recording(experiment, reps, seed, *args):
            draws = replicate(experiment, reps, seed, *args)
            recorded.append((experiment.draw(Noise(seed, 0, reps)), draws[:, 0]))
            return draws

        with monkeypatch.context() as patch:
            patch.setattr(settings, "replicate", recording)
            test()
        return recorded[0]

    return run

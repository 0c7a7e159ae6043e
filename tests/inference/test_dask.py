"""The same calls on a real Dask cluster of two worker processes on loopback."""

import os
import signal
import threading
import time

import joblib
import pandas as pd
import pytest
from distributed import Client, LocalCluster

from smconon import CommonCycleVECM, CoNonLinearVECM, screen_pairs, simulate


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster) as client:
        yield client


def finished_tasks(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_a_cluster_gives_the_same_numbers(client):
    model, panel = (
        CoNonLinearVECM(simulate.conon(100), nonlinear=lambda y: y**2),
        simulate.random_walks(200, 20),
    )
    with joblib.parallel_config(backend="dask"):
        table, pairs = model.fit(2, n_jobs=-1).rank_test().table, screen_pairs(panel, n_jobs=-1)
    assert finished_tasks(client) > 0
    pd.testing.assert_frame_equal(table, model.fit(2).rank_test().table, check_exact=True)
    pd.testing.assert_frame_equal(pairs, screen_pairs(panel), check_exact=True)


def test_a_worker_lost_midway_changes_nothing(client):
    results = CommonCycleVECM(simulate.common_cycle(1000), coint_rank=1).fit(
        2, reps=29_999, progress=False
    )
    victim, before, progress = (
        next(iter(client.run(os.getpid).values())),
        finished_tasks(client),
        [],
    )

    def kill_once_under_way():
        deadline = time.monotonic() + 60
        while finished_tasks(client) < before + 4 and time.monotonic() < deadline:
            time.sleep(0.02)
        os.kill(victim, signal.SIGTERM)
        progress.append("killed")

    killer = threading.Thread(target=kill_once_under_way)
    killer.start()
    with joblib.parallel_config(backend="dask"):
        test = results.test_strong_form(n_jobs=-1)
    progress.append("finished")
    killer.join()
    expected = results.test_strong_form()
    assert progress == ["killed", "finished"]
    assert (test.pvalue, test.critical_value) == (expected.pvalue, expected.critical_value)

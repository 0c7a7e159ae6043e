import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import joblib
import pytest
from joblib.externals.loky import ProcessPoolExecutor

from smconon import CommonCycleVECM, SmcononWarning, screen_pairs, simulate
from smconon.induced.screening import screen
from smconon.inference import progress, tasks
from smconon.inference.tasks import run_tasks

two_cores = pytest.mark.skipif(joblib.cpu_count() < 2, reason="workers need a second core")


@pytest.fixture
def naps():
    def nap(position, seconds):
        time.sleep(seconds)
        return position, os.getpid()

    return lambda count, seconds: ([partial(nap, i, seconds) for i in range(count)], [1] * count)


@pytest.fixture
def eager(monkeypatch):
    """Workers get even the smallest run."""
    monkeypatch.setattr(tasks, "SECONDS_WORTH_WORKERS", 0)


@pytest.fixture
def impatient(monkeypatch):
    pytest.importorskip("tqdm.auto")
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.2)


def test_a_short_run_starts_no_process(naps, monkeypatch):
    monkeypatch.delattr(joblib, "Parallel")
    assert {pid for _, pid in run_tasks(*naps(30, 0.001), "naps", 2)} == {os.getpid()}


@two_cores
def test_a_long_run_moves_to_the_workers_and_keeps_its_order(naps, eager):
    positions, pids = zip(*run_tasks(*naps(30, 0.01), "naps", 2), strict=True)
    assert positions == tuple(range(30))
    assert pids[0] == os.getpid()
    assert os.getpid() not in pids[1:]


@two_cores
def test_workers_change_no_number(eager, monkeypatch):
    sent, send = [], tasks._on_workers
    monkeypatch.setattr(tasks, "_on_workers", lambda *work: sent.append(work) or send(*work))
    model = CommonCycleVECM(simulate.common_cycle(1000), coint_rank=1)
    assert model.fit(1, n_jobs=2).rank_test().table.equals(model.fit(1).rank_test().table)
    monkeypatch.setattr(screen, "_TASK_CELLS", 500_000)
    panel = simulate.random_walks(1000, 150)
    runs = len(sent)
    assert screen_pairs(panel, n_jobs=2).equals(screen_pairs(panel))
    assert len(sent) > runs > 0


@two_cores
def test_threads_may_share_the_workers(naps, eager):
    with ThreadPoolExecutor() as threads:
        runs = threads.map(lambda n: run_tasks(*naps(30, 0.02), "naps", n), [2, -1, 2])
        assert [[i for i, _ in run] for run in runs] == [list(range(30))] * 3


@two_cores
def test_the_work_of_a_lost_worker_is_done_here(naps, eager):
    here = os.getpid()
    work, sizes = naps(30, 0.01)
    work[-1] = lambda: os.getpid() == here or os._exit(1)
    with pytest.warns(SmcononWarning, match="so it ran here"):
        found = run_tasks(work, sizes, "naps", 2)
    assert [position for position, _ in found[:-1]] == list(range(29))
    assert found[-1] is True


@two_cores
def test_a_tasks_own_error_is_raised(naps, eager):
    work, sizes = naps(30, 0.01)
    with pytest.raises(ZeroDivisionError):
        run_tasks([*work[:-1], lambda: 1 / 0], sizes, "naps", 2)


def test_a_users_worker_starts_no_workers(naps):
    work = naps(30, 0.01)

    def in_worker():
        tasks.SECONDS_WORTH_WORKERS = 0
        return {pid for _, pid in run_tasks(*work, "naps", 2)} == {os.getpid()}

    with ProcessPoolExecutor(1) as worker:
        assert worker.submit(in_worker).result()


def test_a_bar_shows_only_on_long_runs(naps, capsys, monkeypatch):
    run_tasks(*naps(2, 0), "naps")
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    run_tasks(*naps(2, 0.05), "naps", progress=False)
    monkeypatch.setitem(sys.modules, "tqdm", None)
    run_tasks(*naps(2, 0.05), "naps")
    assert capsys.readouterr().err == ""


def test_a_bar_does_not_wait_for_the_first_task(naps, impatient, capsys):
    run_tasks(*naps(1, 0.6), "naps")
    assert "0/1" in capsys.readouterr().err


def test_short_runs_within_one_call_share_a_bar(naps, impatient, capsys):
    with progress.one_progress_bar():
        for _ in range(12):
            run_tasks(*naps(1, 0.05), "naps")
    assert "naps" in capsys.readouterr().err


def test_a_backend_that_returns_all_at_once_still_moves_the_bar(naps, monkeypatch):
    (work, sizes), events = naps(40, 0), []
    monkeypatch.setattr(progress.ProgressBar, "advance", lambda *_: events.append("advance"))
    with joblib.parallel_config(backend="threading"):
        run_tasks([*work[1:], lambda: events.append("last")], sizes, "naps", 2)
    assert events.index("advance") < events.index("last")


@pytest.mark.parametrize("method", ["profile_conf_int", "long_run_table"])
@pytest.mark.parametrize("shown", [True, False])
def test_searches_that_simulate_nothing_count_towards_the_bar(accounts, method, shown, monkeypatch):
    beta, expected = "realinv - a*realgdp" if method == "profile_conf_int" else None, []
    monkeypatch.setattr(progress.ProgressBar, "expect", lambda _, size, unit: expected.append(size))
    model = CommonCycleVECM(accounts, coint_rank=1, beta=beta)
    getattr(model.fit(0, inference="asymptotic", progress=shown), method)()
    assert bool(expected) == shown

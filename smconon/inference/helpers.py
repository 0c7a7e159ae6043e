"""Sharing tasks with helping processes. This one works too, and never waits for them to start."""

import os
import pickle
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from functools import cache, lru_cache
from itertools import islice
from multiprocessing import parent_process
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import numpy as np

Result = TypeVar("Result")
Tasks = Sequence[Callable[[], Result]]
#: Results with the positions of their tasks, in any order.
Stream = Generator[tuple[int, Result], None, None]

# In seconds of work left: what pays for starting helpers, and for using those that stand ready.
WORTH_STARTING, WORTH_SHARING = 0.5, 0.05
_BATCH_SECONDS, _IDLE_SECONDS = 0.3, 300
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


@cache
def keep_freed_memory() -> None:
    """Spare each chunk the cost of fresh pages, which can be half of its time.

    glibc hands large arrays back to the system, unless it has once seen a larger one freed.
    """
    np.empty(30 * 2**20, np.uint8)


def shared(tasks: Tasks[Result], n_jobs: int) -> Stream[Result]:
    """Whatever the helpers fail to do is done here, where a task's own error is then raised."""
    pending, pace, pool = deque(range(len(tasks))), 0.0, _POOL
    away: dict[Future[list[Result]], list[int]] = {}
    with ExitStack() as stack:
        # Helpers serve one thread at a time. Those of a worker would keep it from ending.
        if helped := n_jobs != 1 and parent_process() is None and pool.lock.acquire(blocking=False):
            stack.callback(pool.lock.release)
        stack.callback(lambda: pool.stop() if away else None)
        path = cache(lambda: _written(tasks, stack.enter_context(TemporaryDirectory())))
        while pending or away:
            try:
                helpers = helped and pool.ready(n_jobs, pace * len(pending))
                while len(away) < 2 * helpers and len(pending) > helpers:
                    share = min(len(pending) / (3 * helpers + 1), _BATCH_SECONDS / pace)
                    batch = list(islice(reversed(pending), max(round(share), 1)))
                    away[pool.executor.submit(_run_batch, path(), batch)] = batch
                    pending = deque(islice(pending, len(pending) - len(batch)))
                done = wait(away, 0 if pending else None, FIRST_COMPLETED).done
                returned = [(future, future.result()) for future in done]
            except Exception:
                pending.extend(position for batch in away.values() for position in batch)
                helped, returned, away = False, [], {}
                pool.stop()
            for future, results in returned:
                yield from zip(away.pop(future), results, strict=True)
            if pending:
                position, started = pending.popleft(), time.perf_counter()
                yield position, tasks[position]()
                pace = time.perf_counter() - started


def _prepare_helper() -> None:
    # Ctrl-C at the user's prompt reaches the whole process group.
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _written(tasks: Tasks[Result], folder: str) -> Path:
    """The tasks share their data, which a helper then reads once and not with every batch."""
    from joblib.externals.loky.backend.reduction import dump

    with Path(folder, "tasks").open("wb") as file:
        dump(tasks, file)
    return Path(folder, "tasks")


@lru_cache(maxsize=1)
def _read(path: Path) -> Any:
    with path.open("rb") as file:
        return pickle.load(file)


def _run_batch(path: Path, positions: list[int]) -> list[Any]:
    return [_read(path)[position]() for position in positions]


class _Pool:
    """Helping processes, which outlive a run so that the next finds them ready."""

    def __init__(self) -> None:
        self.executor: Any = None
        self.lock = threading.Lock()
        self._n_jobs, self._used = 1, 0.0
        self._started: list[Future[None]] = []

    def ready(self, n_jobs: int, seconds_left: float) -> int:
        """How many helpers can take work now. It starts them if the work is worth that."""
        if n_jobs != self._n_jobs or time.monotonic() - self._used > _IDLE_SECONDS:
            if seconds_left <= WORTH_STARTING:
                return 0
            self._start(n_jobs)
        self._used = time.monotonic()
        waiting = seconds_left > WORTH_SHARING and all(future.done() for future in self._started)
        return len(self._started) * waiting

    def _start(self, n_jobs: int) -> None:
        import joblib
        from joblib.externals.loky import ProcessPoolExecutor

        self.stop()
        self._n_jobs = n_jobs
        if size := min(joblib.effective_n_jobs(n_jobs), joblib.cpu_count()) - 1:
            self.executor = ProcessPoolExecutor(
                size, initializer=_prepare_helper, timeout=_IDLE_SECONDS, env=_ONE_THREAD
            )
            self._started = [self.executor.submit(keep_freed_memory) for _ in range(size)]

    def stop(self) -> None:
        if self._started:
            self.executor.shutdown(wait=False, kill_workers=True)
        self._n_jobs, self._started = 1, []


_POOL = _Pool()
if hasattr(os, "register_at_fork"):
    # A forked process cannot use its parent's helpers.
    os.register_at_fork(after_in_child=lambda: vars(_POOL).update(vars(_Pool())))

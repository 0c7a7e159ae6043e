"""Sharing tasks with helping processes. This one works too, and never waits for them to start."""

import pickle
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from functools import cache, lru_cache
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
    pending, pace = deque(range(len(tasks))), 0.0
    away: dict[Future[list[Result]], list[int]] = {}
    with ExitStack() as stack:
        path = cache(lambda: _written(tasks, stack.enter_context(TemporaryDirectory())))
        try:
            while pending or away:
                helpers = _POOL.ready(n_jobs, pace * len(pending))
                while len(away) < 2 * helpers and len(pending) > helpers:
                    share = min(len(pending) / (3 * helpers + 1), _BATCH_SECONDS / pace)
                    batch = [pending.pop() for _ in range(max(round(share), 1))]
                    away[_POOL.executor.submit(_run_batch, path(), batch)] = batch
                if pending:
                    position, started = pending.popleft(), time.perf_counter()
                    yield position, tasks[position]()
                    pace = time.perf_counter() - started
                for future in wait(away, 0 if pending else None, FIRST_COMPLETED).done:
                    yield from zip(away[future], future.result(), strict=True)
                    del away[future]
        finally:
            if away:
                _POOL.stop()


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
        self._n_jobs, self._used = 1, 0.0
        self._started: list[Future[None]] = []

    def ready(self, n_jobs: int, seconds_left: float) -> int:
        """How many helpers can take work now. It starts them if the work is worth that."""
        if n_jobs == 1:
            return 0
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
            self.executor = ProcessPoolExecutor(size, timeout=_IDLE_SECONDS, env=_ONE_THREAD)
            # To find this function, a helper must import the package.
            self._started = [self.executor.submit(keep_freed_memory) for _ in range(size)]

    def stop(self) -> None:
        if self._started:
            self.executor.shutdown(wait=False, kill_workers=True)
        self._n_jobs, self._started = 1, []


_POOL = _Pool()

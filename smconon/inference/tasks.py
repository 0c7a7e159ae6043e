"""Running a list of tasks: here, beside helping processes, or on a backend of joblib's."""

import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from typing import Any, TypeVar

from smconon.inference.progress import one_wait

Result = TypeVar("Result")
Tasks = Sequence[Callable[[], Result]]
#: Results with the positions of their tasks, in any order.
Stream = Generator[tuple[int, Result], None, None]

# In seconds of work left: what pays for starting helpers, and for using those that stand ready.
WORTH_STARTING, WORTH_SHARING = 0.7, 0.03
_BATCH_SECONDS, _IDLE_SECONDS = 0.5, 300
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def run_tasks(
    tasks: Tasks[Result], sizes: Sequence[int], unit: str, n_jobs: int = 1, progress: bool = True
) -> list[Result]:
    """The tasks' results, in order. `sizes` says how many of `unit` each task covers."""
    results: dict[int, Result] = {}
    with one_wait() as waiting, closing(_stream(tasks, n_jobs)) as stream:
        if progress:
            waiting.expect(sum(sizes), unit)
        for position, result in stream:
            results[position] = result
            waiting.advance(sizes[position] * progress)
    return [results[position] for position in range(len(tasks))]


def _stream(tasks: Tasks[Result], n_jobs: int) -> Stream[Result]:
    helpers = 0
    if n_jobs != 1:
        try:
            import joblib
        except ImportError as error:
            raise ImportError(
                f"n_jobs={n_jobs} needs joblib. Run `pip install joblib`, or use n_jobs=1."
            ) from error
        if not isinstance(joblib.parallel.get_active_backend()[0], joblib.parallel.LokyBackend):
            return _in_waves(tasks, n_jobs)
        helpers = min(joblib.effective_n_jobs(n_jobs), joblib.cpu_count()) - 1
    return _shared(tasks, helpers)


def _in_waves(tasks: Tasks[Result], n_jobs: int) -> Stream[Result]:
    """Dask returns nothing until a call ends, so each call gets a second or two of work."""
    import joblib

    first, size = 0, 2 * joblib.effective_n_jobs(n_jobs)
    with joblib.Parallel(n_jobs) as parallel:
        while wave := tasks[first : first + size]:
            started = time.monotonic()
            yield from enumerate(parallel(joblib.delayed(task)() for task in wave), first)
            first, size = first + size, size * (2 if time.monotonic() - started < 1 else 1)


def _shared(tasks: Tasks[Result], helpers: int) -> Stream[Result]:
    """This process never waits for helpers to start, so they cannot make it slower."""
    pending, pace = deque(range(len(tasks))), 0.0
    away: dict[Future[list[Result]], list[int]] = {}
    try:
        while pending or away:
            while helpers and len(away) < 2 * helpers and _POOL.ready(helpers, pace * len(pending)):
                share = min(len(pending) / (3 * helpers + 1), _BATCH_SECONDS / pace)
                if share < 0.5:
                    break
                batch = [pending.pop() for _ in range(max(round(share), 1))]
                away[_POOL.executor.submit(_run_all, [tasks[i] for i in batch])] = batch
            if pending:
                position, started = pending.popleft(), time.perf_counter()
                yield position, tasks[position]()
                pace = time.perf_counter() - started
            for future in wait(away, 0 if pending else None, FIRST_COMPLETED).done if away else ():
                yield from zip(away[future], future.result(), strict=True)
                del away[future]
    except BaseException:
        if away:
            _POOL.stop()
        raise


def _run_all(tasks: Tasks[Result]) -> list[Result]:
    return [task() for task in tasks]


class _Pool:
    """Helping processes, which outlive a run so that the next finds them ready."""

    def __init__(self) -> None:
        self.executor: Any = None
        self._size, self._used = 0, 0.0
        self._started: list[Future[list[Any]]] = []

    def ready(self, size: int, seconds_left: float) -> bool:
        if size != self._size or time.monotonic() - self._used > _IDLE_SECONDS:
            if seconds_left <= WORTH_STARTING:
                return False
            self._start(size)
        self._used = time.monotonic()
        return seconds_left > WORTH_SHARING and all(future.done() for future in self._started)

    def _start(self, size: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        self.stop()
        self.executor = ProcessPoolExecutor(size, timeout=_IDLE_SECONDS, env=_ONE_THREAD)
        # To find this function, a helper must import the package.
        self._size, self._started = size, [self.executor.submit(_run_all, []) for _ in range(size)]

    def stop(self) -> None:
        if self._size:
            self.executor.shutdown(wait=False, kill_workers=True)
        self._size = 0


_POOL = _Pool()

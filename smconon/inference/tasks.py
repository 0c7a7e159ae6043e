"""Running a list of tasks, here or through joblib, with a progress bar for long runs."""

import time
import warnings
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from typing import Any, TypeVar

Result = TypeVar("Result")

QUIET_SECONDS = 2.0


def run_tasks(
    tasks: Sequence[Callable[[], Result]],
    sizes: Sequence[int],
    unit: str,
    n_jobs: int = 1,
    progress: bool = True,
) -> list[Result]:
    """The tasks' results, in order. `sizes` says how many of `unit` each task covers."""
    results: list[Result] = []
    started, bar = time.monotonic(), None
    try:
        with closing(_results(tasks, n_jobs)) as stream:
            for result, size in zip(stream, sizes, strict=True):
                results.append(result)
                if bar is not None:
                    bar.update(size)
                elif progress and time.monotonic() - started > QUIET_SECONDS:
                    bar = _progress_bar(sum(sizes), sum(sizes[: len(results)]), unit)
                    progress = False
    finally:
        if bar is not None:
            bar.close()
    return results


def _results(tasks: Sequence[Callable[[], Result]], n_jobs: int) -> Generator[Result, None, None]:
    if n_jobs == 1:
        yield from (task() for task in tasks)
        return
    try:
        import joblib
    except ImportError as error:
        raise ImportError(
            f"n_jobs={n_jobs} needs joblib. Run `pip install joblib`, or use n_jobs=1."
        ) from error
    calls = (joblib.delayed(task)() for task in tasks)
    backend, _ = joblib.parallel.get_active_backend()
    returns = "generator" if backend.supports_return_generator else "list"
    yield from joblib.Parallel(n_jobs, return_as=returns)(calls)


def _progress_bar(total: int, done: int, unit: str) -> Any:
    try:
        with warnings.catch_warnings():
            # A notebook without widgets falls back to text, which is no cause for a warning.
            warnings.simplefilter("ignore")
            from tqdm.auto import tqdm
    except ImportError:
        return None
    return tqdm(total=total, initial=done, unit=f" {unit}", leave=False)

"""One progress bar for each call that keeps its user waiting."""

import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.util import find_spec
from typing import Any

QUIET_SECONDS = 2.0


class ProgressBar:
    """The work of one call. A timer shows the bar, since one task may outlast `QUIET_SECONDS`."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._lock = threading.Lock()
        self._total = self._done = 0
        self._timer: threading.Timer | None = None
        self._bar: Any = None

    def expect(self, size: int, unit: str) -> None:
        self._change(size, 0)
        if self._timer is None:
            left = self._started + QUIET_SECONDS - time.monotonic()
            self._timer = threading.Timer(left, self._show, [unit])
            self._timer.start()

    def advance(self, size: int) -> None:
        self._change(0, size)

    def _change(self, expected: int, done: int) -> None:
        with self._lock:
            self._total = self._total + expected
            self._done = self._done + done
            if self._bar is not None:
                self._bar.total = self._total
                self._bar.update(done)

    def _show(self, unit: str) -> None:
        if find_spec("tqdm") is None:
            return
        from tqdm import TqdmWarning

        # A notebook without widgets falls back to text, which is no cause for a warning.
        warnings.filterwarnings("ignore", "IProgress not found", TqdmWarning)
        from tqdm.auto import tqdm

        with self._lock:
            self._bar = tqdm(total=self._total, initial=self._done, unit=f" {unit}", leave=False)

    def close(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer.join()
        if self._bar is not None:
            self._bar.close()


_CURRENT: ContextVar[ProgressBar | None] = ContextVar("progress_bar", default=None)


@contextmanager
def one_progress_bar() -> Iterator[ProgressBar]:
    """All runs within this block, or a function that it decorates, share a clock and a bar."""
    outer = _CURRENT.get()
    if outer is not None:
        yield outer
        return
    bar = ProgressBar()
    token = _CURRENT.set(bar)
    try:
        yield bar
    finally:
        _CURRENT.reset(token)
        bar.close()

"""Limits on the size of a request, which docs/data.rst states."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

#: The most that an option of this name may be, wherever it appears.
OPTIONS = {"reps": 10**7, "steps": 10**6, "periods": 10**6, "nsimulations": 10**6, "nobs": 10**7}
SCREENED_SERIES = 3000
SCREENED_VALUES = 25_000_000
FORMULA_COLUMNS = 2000
FREE_PARAMETERS = 1000
TEXT_LENGTH = 20_000

#: How many copies the work holds at once: of a design or other large array, and of the series.
COPIES = 4
SERIES_COPIES = 16
_MAX_BYTES = ContextVar("bytes", default=2**31)


def check_memory(floats: float, what: str, cure: str, copies: int = COPIES) -> None:
    """Refuse work on an array of so many numbers, before it is built."""
    size = 8 * copies * floats
    if size > _MAX_BYTES.get():
        raise ValueError(
            f"{what} is too large: it needs {min(size, 10**30) / 2**30:,.1f} GiB of memory, and "
            f"the limit is {_MAX_BYTES.get() / 2**30:g} GiB. {cure}"
        )


@contextmanager
def for_saved_results() -> Iterator[None]:
    """Raise the limit while a file is loaded, since release 1 saved larger models."""
    token = _MAX_BYTES.set(2**31 * SERIES_COPIES)
    try:
        yield
    finally:
        _MAX_BYTES.reset(token)


def check_length(text: str, what: str, cure: str) -> None:
    if len(text) > TEXT_LENGTH:
        raise ValueError(
            f"{what} has {len(text):,} characters, and the limit is {TEXT_LENGTH:,}. {cure}"
        )


def brief(text: str, width: int = 200) -> str:
    """Text cut to a length that a message can hold."""
    return text if len(text) <= width else f"{text[: width - 3]}..."

"""Attributes and methods that a front takes from its engine."""

import functools
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd


def borrowed(owner: type, name: str) -> Any:
    """The engine's property or method as it is, with the docstring that it has in `owner`."""
    original = getattr(owner, name)
    if not callable(original):
        return property(lambda self: getattr(self._engine, name), doc=original.__doc__)

    @functools.wraps(original)
    def method(self: Any, *args: Any, **kwargs: Any) -> Any:
        return getattr(self._engine, name)(*args, **kwargs)

    return method


def as_array(name: str, doc: str) -> Any:
    """The engine's matrix, as an array that the caller may change. `name` may have dots."""

    def values(self: Any) -> Any:
        matrix = attrgetter(name)(self._engine)
        # NumPy's own conversion of a frame is slow.
        return np.array(matrix.to_numpy() if isinstance(matrix, pd.DataFrame) else matrix)

    values.__doc__ = doc
    return functools.cached_property(values)

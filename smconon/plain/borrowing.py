"""Attributes and methods that a front takes from its engine."""

import functools
from typing import Any

import numpy as np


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
    """The engine's labelled matrix, as an array that the caller may change."""

    def values(self: Any) -> Any:
        return np.array(getattr(self._engine, name))

    values.__doc__ = doc
    return functools.cached_property(values)

"""Between the package's objects and records, which are a kind of the format and its parts."""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar

from smconon.storage.format import KINDS

Class = TypeVar("Class", bound=type)
_CLASSES: dict[str, Any] = {}
_KINDS: dict[type, str] = {}


@dataclasses.dataclass(eq=False)
class Record:
    kind: str
    parts: dict[str, Any]


def storable(kind: str) -> Callable[[Class], Class]:
    """Store a class as this kind: a dataclass, or one with `_state()` and `_restore(**state)`.

    A dataclass has a field for each part, with or without a leading underscore.
    """

    def register(cls: Class) -> Class:
        if dataclasses.is_dataclass(cls):
            _check(kind, _field_names(cls))
        _CLASSES[kind] = cls
        _KINDS[cls] = kind
        return cls

    return register


def is_storable(value: Any) -> bool:
    return type(value) in _KINDS


def record_of(value: Any) -> Record:
    kind = next((_KINDS[cls] for cls in type(value).__mro__ if cls in _KINDS), None)
    if kind is None:
        raise TypeError(f"{type(value).__name__} is not marked @storable")
    if dataclasses.is_dataclass(value):
        parts = {part: getattr(value, name) for part, name in _field_names(value).items()}
    else:
        parts = value._state()  # noqa: SLF001
    _check(kind, parts)
    return Record(kind, parts)


def rebuilt(record: Record) -> Any:
    _check(record.kind, record.parts)
    cls = _CLASSES[record.kind]
    if dataclasses.is_dataclass(cls):
        fields = {name: record.parts[part] for part, name in _field_names(cls).items()}
        return _CLASSES[record.kind](**fields)
    return cls._restore(**record.parts)


def replacing_records(value: Any, change: Callable[[Record], Any]) -> Any:
    """The same tree, with `change` applied to each record, from the leaves up."""
    if isinstance(value, Record):
        return change(Record(value.kind, replacing_records(value.parts, change)))
    if isinstance(value, dict):
        return dict(replacing_records(list(value.items()), change))
    if isinstance(value, list | tuple):
        return type(value)(replacing_records(item, change) for item in value)
    return value


def _field_names(cls: Any) -> dict[str, str]:
    return {field.name.lstrip("_"): field.name for field in dataclasses.fields(cls)}


def _check(kind: str, parts: dict[str, Any]) -> None:
    if odd := KINDS[kind] ^ set(parts):
        raise TypeError(f"{kind} differs from the file format in {sorted(odd)}")

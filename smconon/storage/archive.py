"""Saving and loading: a zip of JSON and NumPy arrays, with no pickles."""

import io
import json
import os
import stat
import uuid
import zipfile
from contextlib import ExitStack, suppress
from pathlib import Path
from types import NoneType
from typing import IO, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from smconon.storage.format import FORMAT_VERSION
from smconon.storage.index import index_from_plain, index_to_plain
from smconon.storage.migrations import up_to_date
from smconon.storage.records import Record, is_storable, rebuilt, record_of, replacing_records

_MANIFEST = "smconon.json"


class Saveable:
    """Gives a storable class `save` and `load`."""

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Write the results to a file that every later release can open.

        Parameters
        ----------
        fname : path or binary file
            An earlier file at that path stays whole unless the new one is complete, and
            hands on its permissions.
        remove_data : bool
            Must be False: the results are rebuilt from their data on loading.
        """
        if remove_data:
            raise NotImplementedError(
                "remove_data does not apply: the results need their data. "
                "Only the columns that the model used are saved."
            )
        self._run_summary_tests()
        if hasattr(fname, "write"):
            _write(self, fname)
            return
        try:
            _replace(self, Path(fname).resolve())
        except OSError as error:
            if error.errno is None:
                raise
            # The error would name the temporary file.
            raise type(error)(error.errno, error.strerror, os.fspath(fname)) from None

    def _run_summary_tests(self) -> None:
        """Compute what the summary shows, where a later release might compute it otherwise."""

    @classmethod
    def load(cls, fname: Any) -> Self:
        """Open results of this class that `save` wrote.

        Parameters
        ----------
        fname : path or binary file
            The file to open.

        Returns
        -------
        results
            An instance of this class. `smconon.load` opens results of any class.
        """
        results = load(fname)
        if not isinstance(results, cls):
            raise ValueError(
                f"{fname} holds {type(results).__name__}, not {cls.__name__}. "
                "smconon.load opens either."
            )
        return results


def _replace(results: Saveable, path: Path) -> None:
    temporary = path.parent / f".{uuid.uuid4().hex}.tmp"
    earlier = path.stat() if path.exists() else None
    mode = 0o666 if earlier is None else stat.S_IMODE(earlier.st_mode)
    try:
        # Private results are never readable by others, even while they are written.
        with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            _write(results, file)
            file.flush()
            os.fsync(file.fileno())
        if earlier is not None:
            for owner in ((-1, earlier.st_gid), (earlier.st_uid, -1)):
                with suppress(OSError, AttributeError):
                    os.chown(temporary, *owner)
            # Some network drives have no permissions to set.
            with suppress(PermissionError):
                temporary.chmod(mode)
        os.replace(temporary, path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def _write(results: Saveable, file: IO[bytes]) -> None:
    arrays: list[NDArray[Any]] = []
    manifest = {"format_version": FORMAT_VERSION, "content": _encode(results, arrays)}
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_MANIFEST, json.dumps(manifest))
        for number, array in enumerate(arrays):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def load(fname: Any) -> Any:
    """Open results that ``save`` wrote, in this release or an earlier one.

    The file holds only numbers and text, so opening it runs no code from it.

    Parameters
    ----------
    fname : path or binary file
        The file to open.

    Returns
    -------
    results
        An object of the class that was saved.

    Examples
    --------
    >>> import io, smconon
    >>> results = smconon.NonparamCotrend(smconon.simulate.cotrend(200)).fit(1)
    >>> file = io.BytesIO()
    >>> results.save(file)
    >>> smconon.load(file).vectors.equals(results.vectors)
    True
    """
    with ExitStack() as stack:
        # A path that cannot be opened is an OSError. Whatever fails after that is damage.
        file = (
            fname if hasattr(fname, "read") else stack.enter_context(open(os.fspath(fname), "rb"))
        )
        try:
            with zipfile.ZipFile(file) as archive:
                manifest = json.loads(archive.read(_MANIFEST))
                version = manifest["format_version"]
                if version <= FORMAT_VERSION:
                    tree = up_to_date(_decode(manifest["content"], archive), version)
                    results = replacing_records(tree, rebuilt)
                    if not isinstance(results, Saveable):
                        raise TypeError("it holds no results")
                    return results
        except Exception as error:
            raise ValueError(
                f"{fname} is truncated, damaged, or not a file that smconon's save() wrote "
                f"({error!s:.200}). Restore it from a copy, or fit and save again."
            ) from error
    raise ValueError(
        f"{fname} was saved in format version {version} by a newer smconon, and this one reads "
        f"up to version {FORMAT_VERSION}. Upgrade smconon."
    )


def _encode(value: Any, arrays: list[NDArray[Any]]) -> Any:
    """JSON for a value. Anything but a scalar or list becomes {"kind": ..., "parts": ...}."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, NoneType | bool | int | float | str) and not is_storable(value):
        return value
    if isinstance(value, list):
        return [_encode(item, arrays) for item in value]
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"kind": "array", "parts": {"number": len(arrays) - 1}}
    kind, parts = _take_apart(value)
    return {"kind": kind, "parts": {key: _encode(part, arrays) for key, part in parts.items()}}


def _take_apart(value: Any) -> tuple[str, dict[str, Any]]:
    if isinstance(value, dict):
        return "dict", {"items": [list(item) for item in value.items()]}
    if isinstance(value, tuple):
        return "tuple", {"items": list(value)}
    if isinstance(value, pd.Index):
        return "index", index_to_plain(value)
    if isinstance(value, pd.Series):
        values = value.to_numpy() if value.dtype.kind in "fiub" else value.tolist()
        return "series", {"data": values, "index": value.index, "name": value.name}
    if isinstance(value, pd.DataFrame):
        columns = [_take_apart(column)[1]["data"] for _, column in value.items()]
        return "frame", {"data": columns, "index": value.index, "columns": value.columns}
    record = record_of(value)
    return record.kind, record.parts


def _decode(value: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(value, list):
        return [_decode(item, archive) for item in value]
    if not isinstance(value, dict):
        return value
    kind = value["kind"]
    parts = {key: _decode(part, archive) for key, part in value["parts"].items()}
    if kind == "array":
        return np.load(io.BytesIO(archive.read(f"{parts['number']}.npy")), allow_pickle=False)
    if kind == "dict":
        return dict(parts["items"])
    if kind == "tuple":
        return tuple(parts["items"])
    if kind == "index":
        return index_from_plain(**parts)
    if kind == "series":
        return pd.Series(**parts)
    if kind == "frame":
        frame = pd.DataFrame(dict(enumerate(parts["data"])), parts["index"])
        return frame.set_axis(parts["columns"], axis=1)
    return Record(kind, parts)

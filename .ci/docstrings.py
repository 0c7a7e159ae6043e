"""Validate the public docstrings with numpydoc. Arguments limit it to files under those paths."""

import dataclasses
import inspect
import sys
from functools import cached_property
from pathlib import Path

from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import validate

import smconon

MODULES = [smconon, smconon.datasets, smconon.dsge, smconon.simulate]
# A summary starts on the quotes' line, may stand alone, and may be a noun phrase. Which
# docstrings need See Also is settled below, and tests/test_package.py asks for the examples.
IGNORED = {"GL01", "ES01", "SS05", "SA01", "EX01"}
FOR_MODELS_AND_TESTS = ["Notes", "References", "See Also"]
ATTRIBUTES = property | cached_property


def public_objects():
    """Each name in `__all__`, and the methods and properties that smconon gives the classes."""
    for module in MODULES:
        for name in module.__all__:
            item = getattr(module, name)
            if inspect.ismodule(item):
                continue
            yield f"{module.__name__}.{name}", item
            if inspect.isclass(item):
                yield from members(f"{module.__name__}.{name}", item)


def members(path, cls):
    for name, member in inspect.getmembers(cls):
        if name.startswith("_") or not (callable(member) or isinstance(member, ATTRIBUTES)):
            continue
        if definition(member).__module__.startswith("smconon"):
            yield f"{path}.{name}", member


def definition(item):
    if isinstance(item, property):
        return item.fget
    if isinstance(item, cached_property):
        return item.func
    function = getattr(item, "__func__", item)
    return inspect.unwrap(function) if hasattr(function, "__module__") else type(function)


def is_model(item):
    return inspect.isclass(item) and hasattr(item, "from_formula")


def is_results(item):
    return inspect.isclass(item) and not is_model(item) and not issubclass(item, Warning)


def is_test(name):
    return name.startswith("test_") or name.endswith("_test") or name == "screen_pairs"


def faults(path, item):
    if isinstance(item, ATTRIBUTES):
        return [] if inspect.getdoc(item) else ["It has no docstring."]
    ignored = set(IGNORED)
    if inspect.isclass(item) and not is_model(item):
        # Users do not call these constructors.
        ignored.add("PR01")
    found = [f"{code}: {text}" for code, text in validate(path)["errors"] if code not in ignored]
    sections = NumpyDocString(inspect.getdoc(item) or "")
    needed = []
    if is_model(item) or is_test(path.rpartition(".")[2]):
        needed = FOR_MODELS_AND_TESTS
    elif is_results(item):
        needed = ["Attributes"]
    found += [f"It has no section {name}." for name in needed if not sections[name]]
    if dataclasses.is_dataclass(item):
        listed = {name for entry in sections["Attributes"] for name in entry.name.split(", ")}
        public = [field.name for field in dataclasses.fields(item) if field.name[0] != "_"]
        found += [f"Attributes does not list {name}." for name in public if name not in listed]
    return found


def main(folders):
    seen = set()
    count = 0
    for path, item in public_objects():
        source = Path(inspect.getfile(definition(item)))
        wanted = any(source.is_relative_to(Path(folder).resolve()) for folder in folders)
        if definition(item) in seen or (folders and not wanted):
            continue
        seen.add(definition(item))
        for fault in faults(path, item):
            print(f"{source.name}: {path}: {fault}")
            count += 1
    print(f"{len(seen)} public docstrings, {count} faults")
    return 1 if count or not seen else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

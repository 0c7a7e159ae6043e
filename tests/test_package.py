import ast
import graphlib
import inspect
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path

import pandas as pd
import pytest
from direct import MODELS

import smconon

ROOT = Path(smconon.__file__).parent
SHARED_LAYERS = [
    ["vecm"],
    ["base"],
    ["reports"],
    ["hypotheses", "inference"],
    ["inputs"],
    ["numerics", "storage"],
]
FAMILIES = sorted({cls.__module__.split(".")[1] for cls in MODELS})
# Each may import only from the lines below its own.
LAYERS = [["plain"], FAMILIES, *SHARED_LAYERS]
FOLDERS = [path.parent for path in ROOT.rglob("__init__.py")]
MAY_IMPORT = {
    folder: {name for line in LAYERS[depth + 1 :] for name in line}
    for depth, folders in enumerate(LAYERS)
    for folder in folders
}


def nodes():
    for path in ROOT.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            yield path, node


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    used = [name.split(".") for path in (ROOT / layer).rglob("*.py") for name in imports(path)]
    assert used
    assert {name[1] for name in used if name[0] == "smconon"} <= MAY_IMPORT[layer] | {layer}
    if layer == "numerics":
        assert not {"pandas", "statsmodels", "patsy"} & {name[0] for name in used}


def test_no_files_import_each_other():
    paths = {
        ".".join(path.relative_to(ROOT.parent).with_suffix("").parts): path
        for path in ROOT.rglob("*.py")
    }
    graph = {
        module: {part for name in imports(path) for part in (name, name.rpartition(".")[0])}
        for module, path in paths.items()
    }
    assert "smconon.cycles.results" in graph["smconon.cycles.model"]
    # This raises CycleError on a circle.
    graphlib.TopologicalSorter(graph).prepare()


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_no_subfolders_import_each_other(layer):
    graph = defaultdict(set)
    for path in (ROOT / layer).rglob("*.py"):
        own = path.relative_to(ROOT / layer).parts[0].removesuffix(".py")
        inside = [name for name in imports(path) if name.startswith(f"smconon.{layer}.")]
        graph[own] |= {name.split(".")[2] for name in inside} - {own}
    assert any(graph.values())
    graphlib.TopologicalSorter(graph).prepare()


def test_no_folder_has_more_than_a_dozen_files():
    sizes = {folder: len(list(folder.glob("[a-z]*.py"))) for folder in FOLDERS}
    assert not {folder: size for folder, size in sizes.items() if size > 12}


def test_no_two_classes_share_a_name():
    names = Counter(node.name.lstrip("_") for _, node in nodes() if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_no_note_spells_out_its_kind():
    """A summary would show such a sentence last. Write Caution(...) or Conclusion(...)."""
    texts = [str(node.value) for _, node in nodes() if isinstance(node, ast.Constant)]
    assert [text for text in texts if text.startswith(("Caution:", "Conclusion:"))] == []


@pytest.mark.parametrize("module", [smconon, smconon.datasets, smconon.dsge, smconon.simulate])
def test_every_public_name_has_an_example(module):
    for name in module.__all__:
        item = getattr(module, name)
        assert inspect.ismodule(item) or ">>>" in item.__doc__, name


def test_the_demonstration_runs_from_any_folder_without_the_extras(tmp_path):
    code = (
        "import runpy, sys; sys.modules.update(matplotlib=None, joblib=None, tqdm=None)\n"
        "runpy.run_module('smconon', run_name='__main__')"
    )
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert all(cls.__name__ in run.stdout for cls in MODELS)
    assert run.stdout.count("Conclusion:") == len(MODELS)


def test_the_dataset():
    data = smconon.datasets.us_monthly()
    assert data.index.equals(pd.period_range("1947-01", "2022-09", freq="M"))
    assert data["FEDFUNDS"].first_valid_index() == pd.Period("1954-07")


@pytest.mark.parametrize("name", smconon.simulate.__all__)
def test_simulators_are_seeded(name):
    process = getattr(smconon.simulate, name)
    assert len(process(60)) == 60
    assert process(60, rng=1).equals(process(60, rng=1))
    assert not process(60, rng=1).equals(process(60, rng=2))


def test_importing_loads_nothing_slow():
    code = (
        "import sys, statsmodels.tsa.vector_ar.vecm; before = set(sys.modules); import smconon\n"
        "print(*set(sys.modules) - before)"
    )
    added = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "smconon.cycles.model" in added
    assert not added & {"scipy.signal", "statsmodels.tsa.stattools", "matplotlib", "joblib", "tqdm"}

"""The steps that bring the records of an older file up to the current format.

Each step describes files that exist, so it never changes.
"""

import math
from typing import Any

import numpy as np

from smconon.storage.old_periods import periods_in_release_1
from smconon.storage.records import Record, replacing_records

_FAMILIES = {
    "CommonCycleResults": "cycles_estimate",
    "CoNonLinearResults": "conon_estimate",
    "CotrendResults": "cotrend_estimate",
    "InducedOrderResults": "estimate",
}
_MODELS: dict[str, dict[str, Any]] = {
    "CommonCycleVECM": dict.fromkeys(["exog_coint", "conditioning", "alpha", "weakly_exogenous"])
    | {"delay": 0},
    "CoNonLinearVECM": {"function_values": None},
    "NonparamCotrend": {},
    "InducedOrderCoint": {},
}
_NEW_PARTS: dict[str, dict[str, Any]] = {
    "rank_test": {"counts_common": True},
    "restriction_test": {"subject": "vectors"},
    "transition": {"restriction": None},
    "decomposition": {"cautions": []},
    "implied_vecm": {"rank": None},
}
_RENAMED_IN_VERSION_3 = {"verdict": "outcome", "verdicts": "outcomes"}
_NEW_IN_VERSION_3: dict[str, dict[str, Any]] = {
    # Rows count as named, so that vectors keep the normalisation that they were shown in.
    **{kind: {"rows_are_named": True, "count_is_chosen": False} for kind in _FAMILIES.values()},
    "transition": {"rows_are_named": True, "count_is_chosen": False, "new_rows": None},
    "CommonCycleVECM": {"weights": None},
    "CoNonLinearVECM": {"weights": None},
    "CommonCycleResults": {"use_t": False, "new_rows": None},
    "CoNonLinearResults": {"use_t": False, "new_rows": None},
    "CotrendResults": {"new_rows": None},
    "InducedOrderResults": {"new_rows": None},
    "verdict": {"vanished": 0},
    "decomposition": {"assumption": ""},
    "forecast": {"cautions": [], "notes": []},
}


def up_to_date(tree: Any, version: int) -> Any:
    for step in [_from_version_1, _from_version_2][version - 1 :]:
        tree = replacing_records(tree, step)
    return tree


def _from_version_2(record: Record) -> Record:
    """Version 2 normalised β on the first series, and drew every band at 95%."""
    kind = record.kind
    parts = {_RENAMED_IN_VERSION_3.get(name, name): part for name, part in record.parts.items()}
    parts |= _NEW_IN_VERSION_3.get(kind, {})
    if kind == "cycles_estimate":
        parts["beta_rows"] = list(range(parts["beta"].shape[1]))
        # A negative count stood for a search that had not converged.
        parts["converged"] = parts["iterations"] >= 0
        parts["iterations"] = abs(parts["iterations"])
    if kind == "transition":
        untrimmed = {"trim": 0.0, "location": None, "threshold": False}
        parts["search"] = Record("transition_search", untrimmed)
        parts["has_asymptotic_summary"] = True
    if kind == "rank_choice":
        parts["is_by_test"] = parts["source"].startswith("by the trace test")
    for name in {"sentences", "notes", "cautions", "problems"} & set(parts):
        parts[name] = [_note_of_its_kind(text) for text in parts[name]]
    if kind == "impulse_responses":
        parts["orth"] = parts["identification"] != "cholesky" or bool(parts["order"])
    if kind in ("impulse_responses", "variance_decomposition", "generalized_responses"):
        # No band was of cumulated responses.
        bands = parts["bands"]
        parts["bands"] = {(*key, False): band for key, band in bands.items()}
        for_bands = {"signif": 0.05, "outcomes": {}}
        parts["settings"] = Record("settings", parts["settings"].parts | for_bands)
    return Record(kind, parts)


def _note_of_its_kind(text: str) -> Record | str:
    """Version 2 told a conclusion or a caution by its first word."""
    label, _, rest = text.partition(": ")
    if label in ("Conclusion", "Caution"):
        return Record(label.lower(), {"text": rest})
    return text


def _from_version_1(record: Record) -> Record:
    """Version 1 had the classes' own field names, one kind of estimate, and text for questions."""
    kind = record.kind
    parts = {name.lstrip("_"): part for name, part in record.parts.items()}
    if kind in _MODELS:
        parts = _model(kind, parts)
    if kind in _FAMILIES:
        estimate = parts["estimate"].parts
        details = estimate.pop("details")
        if kind == "CommonCycleResults":
            details |= {"alpha": None, "long_run_values": np.empty(0)}
        parts["estimate"] = Record(_FAMILIES[kind], estimate | details)
        _name_questions(parts["settings"], parts["model"])
    if kind in ("transition", "attractor"):
        defaults = {"inference": "bootstrap", "reps": 999, "seed": 0, "signif": 0.05, "n_jobs": 1}
        parts["settings"] = Record("settings", defaults | {"progress": True, "verdicts": {}})
    if kind in ("impulse_responses", "variance_decomposition"):
        _name_questions(parts["settings"], parts["results"].parts["model"])
        parts |= {"identification": "cholesky", "order": [], "bands": {}}
    return Record(kind, _NEW_PARTS.get(kind, {}) | parts)


def _model(kind: str, parts: dict[str, Any]) -> dict[str, Any]:
    arguments = parts.pop("arguments")
    parts = {"exog": None} | _MODELS[kind] | arguments | parts
    endog = parts["endog"]
    if "dates" not in parts:
        seasonal = parts.get("seasons", 0) > 1
        periods = periods_in_release_1(endog.index) if seasonal else np.arange(len(endog))
        parts["dates"] = Record("calendar", {"periods": periods, "week": None})
    if kind == "CommonCycleVECM":
        chosen = parts.pop("rank_source", "by the trace test at 5%, asymptotic")
        given = "given" if parts["beta"] is None else "beta given"
        source = chosen if parts["coint_rank"] is None else given
        choice = {"rank": parts.pop("chosen_rank"), "source": source}
        parts["rank_choice"] = Record("rank_choice", choice)
    if kind == "NonparamCotrend" and parts["bandwidth"] is None:
        inputs = [parts[role] for role in ("endog", "exog") if parts[role] is not None]
        complete = np.logical_and.reduce([frame.notna().all(axis=1) for frame in inputs])
        parts["bandwidth"] = math.isqrt(int(complete.sum()))
    return parts


def _name_questions(settings: Record, model: Record) -> None:
    """From keys such as "rank 2 lr False False" and "coint_rank 0"."""

    def question(key: str) -> Record:
        test, count, *words = key.split()
        variant = [{"True": True, "False": False}.get(word, word) for word in words]
        if model.kind == "NonparamCotrend":
            variant = [model.parts["bandwidth"], *variant]
        return Record("question", {"test": test, "count": int(count), "variant": tuple(variant)})

    verdicts = settings.parts["verdicts"]
    settings.parts["verdicts"] = {question(key): verdict for key, verdict in verdicts.items()}

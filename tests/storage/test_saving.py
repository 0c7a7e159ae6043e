import copy
import dataclasses
import io
import json
import os
import pickle
import re
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from dateutil import tz
from dateutil.relativedelta import FR
from direct import MODELS, build
from numpy.testing import assert_allclose

import smconon
from smconon import CommonCycleVECM, CoNonLinearVECM, NonparamCotrend
from smconon.inference import settings
from smconon.inference.outcomes import OutcomeKey
from smconon.inputs import limits
from smconon.storage import archive
from smconon.storage.migrations import up_to_date
from smconon.storage.records import Record, storable
from smconon.vecm.testing.trace_test import TraceTest

SAVED = sorted(Path(__file__).parents[1].glob("saved/v*/*.smconon"))


def copies(item, path):
    item.save(path)
    return [type(item).load(path), pickle.loads(pickle.dumps(item)), copy.deepcopy(item)]


@pytest.mark.parametrize("cls", MODELS)
def test_round_trips_from_a_formula_with_a_local_function(rates, cls, tmp_path):
    def half(x):
        return x / 2

    data = rates.assign(secret_column=123456.789)
    results = cls.from_formula("half(MPRIME) + TB3MS ~ 1", data).fit(1, reps=19, rng=None)
    test = results.test_restriction([1, -1])
    for item in (results, results.rank_test(), test, test.restricted):
        for other in copies(item, tmp_path / "file"):
            assert str(other.summary()) == str(item.summary())
    for other in copies(results, tmp_path / "file"):
        pd.testing.assert_frame_equal(other.relations, results.relations, check_exact=True)
        assert other.test_restriction([1, -1]).pvalue == test.pvalue
    assert b"secret_column" not in pickle.dumps(results)
    manifest = zipfile.ZipFile(tmp_path / "file").read("smconon.json").decode()
    assert not re.search(r"secret_column|smconon\.|pandas|statsmodels", manifest)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(5, 87, name="row"),
        pd.Index(np.arange(1900, 1982)),
        pd.period_range("1990", periods=82, freq="Y-JUN"),
        pd.date_range("2020", periods=82, freq="W", tz="America/New_York"),
        pd.date_range("2020", periods=82, freq="h", tz="dateutil/Asia/Tokyo").tz_convert(
            "UTC+09:00"
        ),
        pd.bdate_range("2020", periods=83).delete(7),
        pd.Index(pd.date_range("2020", periods=82).date),
        pd.Index([f"week {i}" for i in range(82)]),
        pd.MultiIndex.from_product([range(1950, 1991), [1, 2]], names=["year", "half"]),
    ],
)
def test_any_index_survives(rates, index, tmp_path):
    results = NonparamCotrend(rates.set_axis(index)).fit(1)
    pd.testing.assert_frame_equal(
        copies(results, tmp_path / "file")[0].relations, results.relations
    )


HOLIDAYS = ["2020-01-20", "2020-04-27", "2020-04-28", "2026-12-01"]


@pytest.mark.parametrize(
    ("freq", "zone"),
    [
        ("MS", "dateutil/Europe/Oslo"),
        ("W", tz.tzoffset("IST", 19_800)),
        ("W", tz.tzutc()),
        ("W", tz.tzlocal()),
        (pd.offsets.CDay(holidays=HOLIDAYS), "America/New_York"),
        (pd.offsets.CDay(weekmask="Sun Mon Tue Wed Thu"), None),
        (pd.offsets.CDay(calendar=np.busdaycalendar("1111110", HOLIDAYS)), None),
        (pd.offsets.CBMonthBegin(holidays=HOLIDAYS), None),
        (pd.offsets.BusinessHour(start="10:00", end="15:00"), None),
        (pd.DateOffset(days=7, weekday=FR(1)), None),
    ],
)
def test_any_zone_and_calendar_survives(rates, freq, zone, tmp_path):
    index = pd.date_range("2020-01-03", periods=82, freq=freq, tz=zone)
    results = CommonCycleVECM(rates.set_axis(index), coint_rank=1, seasons=5).fit(1)
    loaded = copies(results, tmp_path / "file")[0]
    for frame in (lambda x: x.resid, lambda x: x.forecast(30)):
        assert frame(loaded).to_csv() == frame(results).to_csv()
    assert loaded.forecast().index.name != "step"


def test_a_whole_specification_survives(accounts, tmp_path):
    exog = pd.DataFrame(np.random.default_rng(0).normal(size=(203, 2)), accounts.index, ["x", "w"])
    accounts.iloc[100, 0] = np.nan
    with pytest.warns(smconon.DataWarning):
        model = CommonCycleVECM(
            accounts, exog["x"], exog_coint=exog["w"], beta="realgdp - realcons",
            deterministic="ci", seasons=4, first_season=1, form="weak", missing="drop",
        )  # fmt: skip
    results = model.fit(2, method="joint", normalize=["realinv", "realgdp"])
    for other in copies(results, tmp_path / "file"):
        pd.testing.assert_series_equal(other.bse, results.bse)


def test_terms_from_a_local_function(rates, tmp_path, monkeypatch):
    results = CoNonLinearVECM(rates, nonlinear=lambda y: y**2).fit(2, reps=19)
    loaded, *others = copies(results, tmp_path / "file")
    for other in others:
        assert other.rank_test(rng=1).table.equals(results.rank_test(rng=1).table)
    monkeypatch.setitem(sys.modules, "joblib", None)
    for other in (loaded, pickle.loads(pickle.dumps(results))):
        assert str(other.summary()) == str(results.summary())
        pd.testing.assert_frame_equal(other.components, results.components)
        with pytest.raises(ValueError, match="cannot hold"):
            other.rank_test(rng=1)


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_files_of_every_released_format_open_whole(path, tmp_path):
    def numbers(text):
        return set(re.findall(r"-?\d+\.\d+", text))

    expected = json.loads(path.with_name("summaries.json").read_text())[path.stem]
    loaded = smconon.load(path)
    assert numbers(expected) <= numbers(loaded.summary().as_text())
    assert str(copies(loaded, tmp_path / "file")[0].summary()) == str(loaded.summary())


@pytest.fixture
def no_simulation(monkeypatch):
    """Call it to make every simulated null fail, as a stand-in for a later release's changes."""

    def refuse(*args):
        raise AssertionError("A saved number was simulated again.")

    return lambda: monkeypatch.setattr(settings, "replicate", refuse)


@pytest.mark.parametrize("name", ["conon", "cycles", "induced", "function", "coint_rank"])
def test_the_migration_finds_the_outcomes_of_version_1(name, no_simulation, monkeypatch):
    no_simulation()
    # That version did not test again at other lags, so its files hold no such outcome.
    monkeypatch.setattr(TraceTest, "cautions_on_lags", lambda *_: [])
    folder = Path(__file__).parents[1] / "saved" / "v1"
    if name == "coint_rank":
        expected = smconon.load(folder / "coint_rank_test.smconon").table
        assert smconon.load(folder / "cycles.smconon").coint_rank_test().table.equals(expected)
    else:
        assert smconon.load(folder / f"{name}.smconon").rank_test().table["pvalue"].notna().all()


def test_version_1_keeps_its_options():
    folder = Path(__file__).parents[1] / "saved" / "v1"
    assert smconon.load(folder / "induced.smconon").model.drift is False
    results = smconon.load(folder / "cotrend.smconon")
    assert results.model.bandwidth == 10
    assert set(results._settings.outcomes) == {OutcomeKey("rank", n, (10,)) for n in (1, 2, 3)}


@pytest.mark.parametrize("cls", MODELS)
def test_a_file_holds_its_summary_even_if_nobody_had_asked(rates, cls, tmp_path, no_simulation):
    expected = str(build(cls, rates).fit(1, reps=19).summary())
    build(cls, rates).fit(1, reps=19).save(tmp_path / "file")
    no_simulation()
    loaded = smconon.load(tmp_path / "file")
    assert str(loaded.summary()) == expected
    assert loaded.rank_test(progress=False, n_jobs=2).table.equals(loaded.rank_test().table)


@pytest.mark.filterwarnings("ignore::smconon.EstimationWarning")
def test_a_file_holds_the_draws_behind_its_intervals(accounts, tmp_path, no_simulation):
    def made():
        weak = CommonCycleVECM(accounts, coint_rank=2).fit(0, reps=19)
        test = weak.test_long_run(["realcons - a*realgdp", "realinv - realgdp"])
        curved = CoNonLinearVECM(smconon.simulate.conon(200), transition="y3").fit(2, reps=19)
        return test, test.restricted, curved.fit_transition()

    expected = [str(item.summary()) for item in made()]
    assert all("unbounded" in text for text in expected)
    for number in range(3):
        made()[number].save(tmp_path / str(number))
    no_simulation()
    assert [str(smconon.load(tmp_path / str(number)).summary()) for number in range(3)] == expected


def test_a_file_holds_the_bands_that_were_shown(rates, tmp_path, no_simulation):
    results = CommonCycleVECM(rates, coint_rank=1).fit(1, reps=19)
    items = results.irf(3), results.fevd(3)
    bands = [item.conf_int(0.1) for item in items]
    no_simulation()
    for item, expected in zip(items, bands, strict=True):
        assert_allclose(copies(item, tmp_path / "file")[0].conf_int(0.1), expected, rtol=0)


def test_a_class_cannot_stray_from_the_format():
    with pytest.raises(TypeError, match=r"calendar differs .* in \[.days., .week.\]"):
        storable("calendar")(dataclasses.make_dataclass("Calendar", ["periods", "days"]))


def test_the_current_format_has_saved_files():
    assert any(path.parent.name == f"v{archive.FORMAT_VERSION}" for path in SAVED)


def test_bad_files(rates, tmp_path, monkeypatch):
    path, results = tmp_path / "file", NonparamCotrend(rates).fit()
    results.save(path)
    whole = path.read_bytes()
    with pytest.raises(ValueError, match="holds CotrendResults, not CommonCycleResults"):
        smconon.CommonCycleResults.load(path)
    flipped = whole[:200] + bytes([whole[200] ^ 255]) + whole[201:]
    for content in (b"", whole[:-30], flipped, pickle.dumps(rates)):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="truncated, damaged, or not a file"):
            smconon.load(path)
    with monkeypatch.context() as patch:
        patch.setattr(archive, "FORMAT_VERSION", 99)
        results.save(path)
    with pytest.raises(ValueError, match="version 99 by a newer smconon"):
        smconon.load(path)


def test_a_failed_save_leaves_the_earlier_file(rates, tmp_path, monkeypatch):
    def full_disk(*args, **kwargs):
        raise OSError("No space left on device")

    path = tmp_path / "file"
    NonparamCotrend(rates).fit(1).save(path)
    monkeypatch.setattr(np, "save", full_disk)
    with pytest.raises(OSError, match="No space"):
        NonparamCotrend(rates).fit(2).save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert smconon.load(path).n_vectors == 1


@pytest.mark.skipif(os.name != "posix", reason="Windows has other permissions")
@pytest.mark.parametrize("mode", [0o600, 0o666])
def test_overwriting_keeps_the_permissions(rates, tmp_path, mode):
    path = tmp_path / "file"
    path.touch()
    path.chmod(mode)
    NonparamCotrend(rates).fit(1).save(path)
    assert path.stat().st_mode & 0o777 == mode


def test_errors_name_the_users_path(rates, tmp_path):
    (tmp_path / "folder").mkdir()
    for path in (tmp_path / "absent" / "file", tmp_path / "folder"):
        for call in (NonparamCotrend(rates).fit(1).save, smconon.load):
            with pytest.raises(OSError, match=path.name) as error:
                call(path)
            assert (error.value.filename, error.value.filename2) == (str(path), None)
    assert [path.name for path in tmp_path.iterdir()] == ["folder"]


def test_any_damage_is_refused_or_harmless(rates):
    results, file, refused = NonparamCotrend(rates).fit(1), io.BytesIO(), 0
    results.save(file)
    whole, rng = file.getvalue(), np.random.default_rng(0)
    # The archive's directory, at its end, is the part that no checksum covers.
    for position in range(whole.index(b"PK\x01\x02"), len(whole)):
        damaged = bytearray(whole)
        damaged[position] ^= 1 << rng.integers(8)
        try:
            assert smconon.load(io.BytesIO(damaged)).vectors.equals(results.vectors)
        except ValueError as error:
            assert "truncated, damaged" in str(error)
            refused += 1
    assert refused > 100


@pytest.mark.parametrize("content", [None, [1], {"kind": "CotrendResults", "parts": 3}])
def test_an_archive_without_results(content):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("smconon.json", json.dumps({"format_version": 1, "content": content}))
    with pytest.raises(ValueError, match="truncated, damaged"):
        smconon.load(file)


MISREAD = Path(__file__).parents[1] / "saved" / "misread"
REPORTED = json.loads((MISREAD / "reported.json").read_text())


@pytest.mark.parametrize("name", REPORTED)
def test_data_that_release_1_read_otherwise_keep_their_numbers(name, tmp_path):
    loaded = smconon.load(MISREAD / f"{name}.smconon")
    for results in (loaded, *copies(loaded, tmp_path / "file")):
        found = [results.llf, results.model.select_order(2).ics["aic"][1]]
        found += results.forecast(3).to_numpy().ravel().tolist()
        assert_allclose(found, REPORTED[name], rtol=1e-8)
        assert "Conclusion" in str(results.summary())


def test_a_file_opens_beyond_the_limit_on_memory(rates, tmp_path, monkeypatch):
    NonparamCotrend(rates).fit(1).save(tmp_path / "file")
    monkeypatch.setattr(limits, "SERIES_COPIES", 2**21)
    with pytest.raises(ValueError, match="too large"):
        NonparamCotrend(rates)
    assert smconon.load(tmp_path / "file").n_vectors == 1


@pytest.mark.parametrize(
    "index",
    [
        pd.CategoricalIndex(pd.period_range("1990-01", periods=80, freq="M")),
        pd.MultiIndex.from_product([range(1990, 2010), ["Q1", "Q2", "Q3", "Q4"]]).to_flat_index(),
    ],
)
def test_dates_as_categories_or_tuples_come_back(index, tmp_path):
    results = smconon.CommonCycleVECM(smconon.simulate.common_cycle(80).set_axis(index)).fit(0)
    results.save(tmp_path / "fit")
    loaded = smconon.load(tmp_path / "fit")
    assert list(loaded.resid.index) == list(results.resid.index)
    assert loaded.forecast(2).index.equals(results.forecast(2).index)


@pytest.mark.parametrize(("stored", "converged"), [(7, True), (-7, False)])
def test_an_old_files_signed_iterations_become_two_parts(accounts, stored, converged):
    old = Record("cycles_estimate", {"beta": accounts.to_numpy(), "iterations": stored})
    parts = up_to_date(old, 2).parts
    assert (parts["iterations"], parts["converged"]) == (7, converged)


@pytest.mark.parametrize(
    ("source", "is_by_test"), [("given", False), ("by the trace test at 5%, asymptotic", True)]
)
def test_an_old_files_rank_says_whether_a_test_chose_it(source, is_by_test):
    old = Record("rank_choice", {"rank": 1, "source": source})
    assert up_to_date(old, 2).parts["is_by_test"] is is_by_test

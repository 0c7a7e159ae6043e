"""A note's kind, and not its words, decides where a summary shows it."""

import copy
import io
import pickle
from pathlib import Path

import pytest

import smconon
from smconon.inference.notes import Caution, Conclusion
from smconon.reports.summary import Summary, Table


@pytest.fixture
def summary():
    summary = Summary([Table("Title", None, [["cell"]])], [Caution("few rows.")])
    summary.add_extra_txt(["Caution: a series' name.", Conclusion("none.") + " At all."])
    return summary


def paragraphs(summary):
    return [part.splitlines()[0] for part in summary.as_text().split("\n\n")]


ORDER = ["Conclusion: none. At all.", "Caution: few rows.", "Title", "Caution: a series' name."]


@pytest.mark.parametrize(
    "copied", [copy.copy, copy.deepcopy, lambda item: pickle.loads(pickle.dumps(item))]
)
def test_the_conclusion_and_cautions_come_first(summary, copied):
    assert paragraphs(copied(summary)) == ORDER


def test_statsmodels_ways_to_add_text_keep_the_order(summary):
    summary.add_extra_txt(["Source: ours."])
    summary.extra_txt += "\nThe end."
    assert paragraphs(summary) == [*ORDER, "Source: ours.", "The end."]


def test_a_saved_test_keeps_its_notes_kinds(accounts):
    test = smconon.NonparamCotrend(accounts).fit(1, inference="asymptotic").rank_test()
    file = io.BytesIO()
    test.save(file)
    kinds = [type(note) for note in smconon.load(file).summary().notes]
    assert kinds == [type(note) for note in test.summary().notes]
    assert {Conclusion, Caution, str} == set(kinds)


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_an_old_files_conclusion_comes_first(version):
    test = smconon.load(Path(__file__).parents[1] / "saved" / version / "rank_test.smconon")
    assert test.summary().as_text().startswith("Conclusion: ")

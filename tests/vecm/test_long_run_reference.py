"""The script that recomputes the long-run cases agrees with their table, and can disagree."""

import runpy
import sys
from pathlib import Path

import long_run_cases
import pytest
from long_run_cases import CASES

SCRIPT = Path(__file__).parents[1] / "references" / "long_run.py"


@pytest.fixture
def exit_status(monkeypatch):
    """A function that runs the script on a table of cases."""

    def run(table):
        monkeypatch.setattr(long_run_cases, "CASES", table)
        # The script adds to the path.
        monkeypatch.setattr(sys, "path", list(sys.path))
        with pytest.raises(SystemExit) as stopped:
            runpy.run_path(str(SCRIPT), run_name="__main__")
        return stopped.value.code

    return run


def test_the_script_recomputes_every_case(exit_status, capsys):
    assert exit_status(CASES) == 0
    rows = capsys.readouterr().out.splitlines()[1:-1]
    assert [row.split()[0] for row in rows] == list(CASES)


@pytest.mark.parametrize(("statistic_error", "df_error"), [(2e-6, 0), (-2e-6, 0), (0, 1)])
def test_the_script_names_a_wrong_value(exit_status, capsys, statistic_error, df_error):
    *hypothesis, statistic, df = CASES["A1"]
    wrong = (*hypothesis, statistic + statistic_error, df + df_error)
    assert exit_status({"A1": wrong, "A2": CASES["A2"]}) == 1
    assert "differ from the table: A1." in capsys.readouterr().out

"""Every cure that a message offers is carried out here, and gives the clean result.

A cure that is code is taken from the message's own words, and run.
"""

import io
import warnings

import numpy as np
import pandas as pd
import patsy
import pytest
from direct import MODELS
from numpy.testing import assert_allclose

import smconon
from smconon import CommonCycleVECM, DataWarning, NonparamCotrend, screen_pairs, simulate
from smconon.inputs import limits

MONTHS = pd.period_range("1990-01", periods=120, freq="M", name="date")
STARTS, DAYS = MONTHS.to_timestamp(), pd.bdate_range("2020-01-06", periods=120)
CLEAN = (simulate.common_cycle(120) + 50).round(2).set_axis(MONTHS).set_axis(list("abc"), axis=1)
FLAT = CLEAN.reset_index(drop=True)


def said(call):
    """The error or the warning that stops a call."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        with pytest.raises((ValueError, DataWarning)) as caught:
            call()
    return str(caught.value)


def pasted(cure, message, **names):
    """The value of code that the message offers. A bare method is called on `frame`."""
    assert cure in message
    code = cure if cure.startswith(("frame", "pd.", "exog", "shock")) else f"frame.{cure}"
    return eval(code, {"pd": pd, "zone": "Europe/Berlin", "column": "unit", "unit": "DE"} | names)


def fit(*data, **options):
    return CommonCycleVECM(*data, coint_rank=1, **options).fit(0)


def from_formula(formula, data, **options):
    return CommonCycleVECM.from_formula(formula, data, coint_rank=1, **options).fit(0)


def cell(value, row=40):
    frame = CLEAN.astype(object)
    frame.iloc[row, 1] = value
    return frame


def on(*levels):
    return CLEAN.set_axis(pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0])


def local_hours(start):
    return on(pd.date_range(start, periods=120, freq="h", tz="Europe/Berlin").tz_localize(None))


def with_row(label, values, position):
    row = pd.DataFrame([values], [label], CLEAN.columns)
    return pd.concat([CLEAN.iloc[:position], row, CLEAN.iloc[position:]])


FISCAL = MONTHS.year + (MONTHS.month >= 7)
PANEL = pd.concat({"DE": CLEAN, "FR": CLEAN + 1}, names=["unit"])
ZONE = "frame.set_axis(pd.to_datetime(frame.index).tz_localize(zone, ambiguous='infer'))"
RENUMBER = "reset_index(drop=True)"
CODE = {
    "shuffled": (CLEAN.sample(frac=1, random_state=0), "sort_index()"),
    "labels in no order": (on(MONTHS[::2].append(MONTHS[1::2])), RENUMBER),
    "falling numbers": (FLAT[::-1], "sort_index()"),
    "numbers turned round": (on(range(120, 0, -1)), RENUMBER),
    "years to maturity": (on(np.arange(120, 0, -1) / 4), RENUMBER),
    "days to maturity": (on(pd.to_timedelta(range(120, 0, -1), "D")), RENUMBER),
    "falling serial numbers": (on(40_000.0 + np.arange(120))[::-1], "sort_index()"),
    "holes in row numbers": (on(np.delete(np.arange(122), [50, 90])), RENUMBER),
    "fiscal years": (on(FISCAL, MONTHS.month), RENUMBER),
    "fiscal years, named months": (on(FISCAL, MONTHS.strftime("%b")), RENUMBER),
    "unread labels": (on(MONTHS.strftime("%b%y")), RENUMBER),
    "numbers in labels": (on([f"t-{i}" for i in range(120, 0, -1)]), RENUMBER),
    "a row twice": (CLEAN.iloc[np.r_[:41, 40:120]], "frame[~frame.index.duplicated()]"),
    "a label twice": (on(MONTHS[np.r_[:41, 40:119]]), RENUMBER),
    "autumn": (local_hours("2021-10-29"), ZONE),
    "spring": (local_hours("2021-03-26"), ZONE),
    "autumn as text": (local_hours("2021-10-29").rename(index=str), ZONE),
    "a total without a date": (with_row(pd.NaT, [1, 2, 3], 120), "frame[frame.index.notna()]"),
    "dates in a column": (CLEAN.reset_index(), "set_index('date')"),
    "years in a column": (FLAT.assign(year=range(1900, 2020)), "set_index('year')"),
    "codes in a column": (FLAT.assign(t=MONTHS.year * 100 + MONTHS.month), "set_index('t')"),
    "header repeated": (with_row("date", list("abc"), 60), None),
}
WORDS = {
    "gap": (cell(np.nan), "Fill the gap", lambda x: x.fillna(CLEAN)),
    "infinity": (cell(np.inf), "Correct the value", lambda x: x.replace(np.inf, CLEAN.iat[40, 1])),
    "note": (cell("see below"), "Correct the cell", lambda x: x.mask(x == "see below", CLEAN)),
    "complex": (cell(1j), "Pass real numbers", lambda x: x.mask(x == 1j, CLEAN)),
    "brackets": (cell("(1.5)"), "minus sign", lambda x: x.mask(x == "(1.5)", CLEAN)),
    "lost row": (CLEAN.drop(MONTHS[40]), "Restore the row", lambda x: x.combine_first(CLEAN)),
    "empty": (CLEAN.assign(d=np.nan), "Drop it", lambda x: x.drop(columns="d")),
    "constant": (CLEAN.assign(d=1), "Drop it", lambda x: x.drop(columns="d")),
    "text": (CLEAN.assign(d="checked"), "Drop it", lambda x: x.drop(columns="d")),
    "collinear": (CLEAN.assign(d=CLEAN.a + CLEAN.b), "Drop one", lambda x: x.drop(columns="d")),
    "same name": (
        CLEAN.set_axis(list("aac"), axis=1),
        "Rename",
        lambda x: x.set_axis(list("abc"), axis=1),
    ),
    "one series": (CLEAN["a"], "as columns of endog", lambda x: CLEAN.assign(a=x)),
    "short": (CLEAN[:6], "Use a longer sample", lambda x: pd.concat([x, CLEAN[6:]])),
    "three axes": (CLEAN.to_numpy()[None], "a row for each date", lambda x: x[0]),
    "panel": (PANEL, "frame.xs(unit, level=...)", lambda x: x.xs("DE", level="unit")),
    "long panel": (PANEL, "unstack()", lambda x: x.unstack("unit").xs("DE", axis=1, level=1)),
    "units in a column": (
        PANEL.reset_index("unit").reset_index(drop=True),
        "pivot()",
        lambda x: (
            x.assign(t=x.index % 120).pivot(index="t", columns="unit").xs("DE", axis=1, level=1)
        ),
    ),
    "infinity at the end": (
        with_row(MONTHS[-1] + 1, [1, np.inf, 1], 120),
        "end the sample there",
        lambda x: x[:-1],
    ),
    "coarse dates": (on(MONTHS.year), "use finer ones", lambda x: x.set_axis(MONTHS)),
    "total": (
        with_row("Total", [1, 2, 3], 120).rename(index=str),
        "Drop any row that is not dated",
        lambda x: x.drop("Total"),
    ),
    "two readings": (
        on(MONTHS.strftime("01/%m/%Y")),
        "pd.to_datetime(frame.index, format=...)",
        lambda x: x.set_axis(pd.to_datetime(x.index, format="%d/%m/%Y")),
    ),
    "two-digit years": (
        on(MONTHS.strftime("%b%y"))[::-1],
        "pd.to_datetime(frame.index, format=...)",
        lambda x: x.set_axis(pd.to_datetime(x.index, format="%b%y")),
    ),
    "fiscal years": (
        on(FISCAL, MONTHS.month),
        "Use the calendar year",
        lambda x: x.set_axis([[year - (month >= 7) for year, month in x.index], MONTHS.month]),
    ),
    "higher frequency later": (
        on(pd.date_range("1990", periods=120, freq="QS"))
        .resample("MS")
        .ffill()
        .iloc[np.r_[0:90:3, 90:358]],
        "resample all rows to the lower frequency",
        lambda x: x.resample("QS").first(),
    ),
    "hole": (
        pd.concat([on(DAYS), on(DAYS + pd.Timedelta(weeks=52))]),
        "use the dates on one side",
        lambda x: x[:"2020"],
    ),
    "no common row": (
        CLEAN.assign(d=CLEAN["a"][:60], e=CLEAN["a"][60:]),
        "'e'. Use fewer series",
        lambda x: x[list("abc")],
    ),
}


@pytest.mark.parametrize("case", CODE)
def test_code_that_mends_a_frame(case):
    frame, cure = CODE[case]
    cure = cure or "frame[frame['a'] != 'a']"
    for cls in MODELS:
        message = said(lambda cls=cls: cls(frame))
        mended = pasted(cure, message, frame=frame)
        assert np.array_equal(cls(mended).endog, CLEAN)
        assert not ("fiscal" in case and "sort" in message)


@pytest.mark.parametrize("case", WORDS)
def test_words_that_mend_a_frame(case):
    frame, cure, mend = WORDS[case]
    assert cure in said(lambda: CommonCycleVECM(frame))
    assert np.array_equal(CommonCycleVECM(mend(frame)).endog, CLEAN)


@pytest.mark.parametrize("case", ["holes in row numbers", "years to maturity", "autumn", "spring"])
def test_the_screen_offers_the_same_cures(case):
    frame, cure = CODE[case]
    mended = pasted(cure, said(lambda: screen_pairs(frame, missing="raise")), frame=frame)
    assert screen_pairs(mended).equals(screen_pairs(CLEAN))


def test_dates_across_the_top():
    names = [f"{first}{vowel}land" for first in "BDFGHKLM" for vowel in "aeiou"]
    upright = simulate.random_walks(30, 40).set_axis(names, axis=1)
    for years in (range(1990, 2020), [f"{year} [YR{year}]" for year in range(1990, 2020)]):
        table = upright.set_axis(years).T
        for read in (screen_pairs, *MODELS):
            mended = pasted("frame.T", said(lambda read=read, x=table: read(x)), frame=table)
        assert screen_pairs(mended).equals(screen_pairs(upright))


def test_a_counter_and_a_lazy_table():
    frame = FLAT.assign(n=range(120))
    mended = pasted("set_index('n')", said(lambda: NonparamCotrend(frame).fit(1)), frame=frame)
    assert NonparamCotrend(mended).fit(1).vectors.equals(NonparamCotrend(FLAT).fit(1).vectors)
    lazy = pytest.importorskip("polars").DataFrame(FLAT.to_dict("list")).lazy()
    assert fit(pasted("collect()", said(lambda: fit(lazy)), frame=lazy)).llf == fit(FLAT).llf


@pytest.mark.parametrize(
    ("text", "first_try", "cures", "expected"),
    [
        (CLEAN.to_csv(sep=";"), {}, ["sep=';'"], CLEAN),
        (CLEAN.to_csv(sep="\t"), {}, ["sep='\\t'"], CLEAN),
        (
            CLEAN.to_csv(sep=";", decimal=","),
            {"index_col": None},
            ["sep=';'", "decimal=','"],
            CLEAN,
        ),
        (CLEAN.to_csv(decimal=","), {}, ["decimal=','"], CLEAN),
        ((100 * CLEAN).map("{:,.0f}".format).to_csv(), {}, ["thousands=','"], 100 * CLEAN),
        (cell("..", 0).to_csv(), {}, ["na_values=['..']"], CLEAN[1:]),
        (cell(-999, 0).to_csv(), {}, ["na_values=[-999]"], CLEAN[1:]),
        (
            on(STARTS).to_csv(date_format="%d/%m/%Y"),
            {"parse_dates": True},
            ["dayfirst=True"],
            CLEAN,
        ),
    ],
)
def test_options_that_mend_the_reading_of_a_file(text, first_try, cures, expected):
    def read(**options):
        return pd.read_csv(io.StringIO(text), **{"index_col": 0} | first_try | options)

    message = said(lambda: fit(read()))
    assert all(cure in message for cure in cures)
    options = eval(f"dict({', '.join(cures)})")
    assert_allclose(CommonCycleVECM(read(index_col=0, **options)).endog, expected)


@pytest.mark.parametrize(
    ("line", "text", "index_col"),
    [(0, "Prices", None), (0, "Prices,,,", 0), (1, "unit,%,%,NOK", 0), (1, ",1,1,1", 0)],
)
def test_skipping_a_line_mends_a_title_or_a_second_header(line, text, index_col):
    lines = CLEAN.to_csv().splitlines()
    lines.insert(line, text)
    frame = pd.read_csv(io.StringIO("\n".join(lines)), index_col=index_col)
    assert "skiprows=" in said(lambda: fit(frame))
    frame = pd.read_csv(io.StringIO("\n".join(lines)), index_col=0, skiprows=[line])
    assert fit(frame).llf == pytest.approx(fit(CLEAN).llf)


@pytest.mark.filterwarnings("ignore:missing='drop' closed")
@pytest.mark.parametrize(
    ("frame", "options", "cure", "mended", "rows"),
    [
        (cell(np.nan), {}, "missing='drop'", {"missing": "drop"}, np.r_[:40, 41:120]),
        (CLEAN.drop(MONTHS[40]), {}, "missing='drop'", {"missing": "drop"}, np.r_[:40, 41:120]),
        (
            cell(np.nan, 0),
            {"missing": "raise"},
            "missing='trim'",
            {"missing": "trim"},
            np.r_[1:120],
        ),
        (CLEAN, {"missing": "omit"}, "Choose one of 'trim'", {"missing": "trim"}, np.r_[:120]),
        (CLEAN, {"freq": "Q"}, "leave freq out", {}, np.r_[:120]),
        (
            CLEAN,
            {"freq": "Q"},
            "dates at that frequency",
            {"freq": "Q", "dates": pd.period_range("1990", periods=120, freq="Q")},
            np.r_[:120],
        ),
        (
            CLEAN,
            {"lags": 1},
            "valid options are 'exog', 'k_ar_diff'",
            {"k_ar_diff": 1},
            np.r_[:120],
        ),
        (CLEAN, {"k_ar_diff": 90}, "lags or terms need less", {"k_ar_diff": 1}, np.r_[:120]),
        (CLEAN, {"exog": np.arange(120) == 0}, "Drop it", {}, np.r_[:120]),
    ],
)
def test_options_of_the_model(frame, options, cure, mended, rows):
    assert cure in said(lambda: fit(frame, **options))
    assert fit(frame, **mended).llf == pytest.approx(fit(CLEAN.to_numpy()[rows]).llf)


def test_dates_may_be_passed_beside_the_series():
    frame = CLEAN.reset_index()
    assert "pass it as dates=" in said(lambda: fit(frame))
    assert fit(frame.drop(columns="date"), dates=frame["date"]).resid.equals(fit(CLEAN).resid)


def test_less_data_pass_the_limit(monkeypatch):
    expected = fit(CLEAN[:60]).llf
    monkeypatch.setattr(limits, "SERIES_COPIES", limits.SERIES_COPIES * 2**24 // 200)
    assert "Use less of it" in said(lambda: fit(CLEAN))
    assert fit(CLEAN[:60]).llf == expected
    monkeypatch.setattr(limits, "SCREENED_SERIES", 2)
    assert "screen fewer" in said(lambda: screen_pairs(CLEAN))
    assert len(screen_pairs(CLEAN[["a", "b"]])) == 1


@pytest.mark.filterwarnings("ignore:missing='drop' closed")
@pytest.mark.parametrize(
    ("index", "kept", "seasons", "count", "form"),
    [
        (pd.date_range("2018", periods=300), lambda x: x.day_of_week < 5, 7, 5, "%a"),
        (pd.date_range("2018", periods=900, freq="h"), lambda x: x.hour // 8 == 1, 24, 8, "%H:%M"),
        (pd.period_range("1990", periods=300, freq="M"), lambda x: x.month > 2, 12, 10, "%b"),
    ],
)
def test_seasons_that_never_occur(index, kept, seasons, count, form):
    data = simulate.random_walks(len(index), 2).set_axis(index)
    rows = kept(index)
    expected = fit(data[rows].to_numpy(), seasons=count).llf
    cure = (
        f"pd.get_dummies(frame.dropna().index.to_series().dt.strftime({form!r}), drop_first=True)"
        ".reindex(frame.index)"
    )
    for frame in (data[rows], data[rows].reindex(index)):
        with pytest.raises(ValueError, match=f"Pass seasons={count}") as error:
            fit(frame, seasons=seasons, missing="drop")
        assert fit(frame, seasons=count, missing="drop").llf == pytest.approx(expected)
        exog = pasted(cure, str(error.value), frame=frame)
        assert fit(frame, exog, missing="drop").llf == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:missing='drop' closed")
def test_seasons_on_rows_that_are_only_numbered():
    frame = on(np.flatnonzero(np.arange(168) % 7 < 5))
    with pytest.warns(DataWarning, match="seasons=5 counts the rows that are left out") as caught:
        fit(frame, seasons=5, missing="drop")
    mended = pasted("frame.dropna().reset_index(drop=True)", str(caught[-1].message), frame=frame)
    assert fit(mended, seasons=5).llf == fit(on(DAYS), seasons=5).llf
    days = pd.bdate_range("2020", periods=121).delete(30)
    frame = FLAT.assign(day=days)
    message = said(lambda: from_formula("a + b + c", frame, seasons=5))
    mended = pasted("set_index('day')", message, frame=frame)
    weekdays = pd.get_dummies(days.day_of_week, drop_first=True).to_numpy()
    assert from_formula("a + b + c", mended, seasons=5).llf == pytest.approx(
        fit(FLAT, weekdays).llf
    )


def test_seasons_that_uneven_dates_do_not_give():
    days = pd.bdate_range("2020", periods=600).delete([30, 200])
    frame = simulate.random_walks(598, 2).set_axis(days)
    cure = (
        "pd.get_dummies(frame.dropna().index.to_series().dt.strftime('%b'), drop_first=True)"
        ".reindex(frame.index)"
    )
    exog = pasted(cure, said(lambda: fit(frame, seasons=12)), frame=frame)
    months = days.month.to_numpy()[:, None] == np.arange(1, 12)
    assert fit(frame, exog).llf == pytest.approx(fit(frame.to_numpy(), months).llf)


TO_MONTHS = "frame.tz_localize(None).to_period('M').groupby(level=0).mean()"
TO_DAYS = "frame.set_axis(frame.index.tz_localize(None).normalize())"
ENDS = STARTS + pd.offsets.MonthEnd()


@pytest.mark.parametrize(
    ("index", "exog", "conversion"),
    [
        (MONTHS, CLEAN["c"].reindex(MONTHS.insert(0, MONTHS[0] - 1)), None),
        (STARTS, CLEAN["c"].set_axis(STARTS).resample("D").ffill(), None),
        (ENDS, CLEAN["c"].set_axis(STARTS).reindex(STARTS.union(STARTS.shift(1))), TO_MONTHS),
        (MONTHS, CLEAN["c"].set_axis(STARTS).resample("D").ffill(), TO_MONTHS),
        (DAYS, CLEAN["c"].set_axis(DAYS + pd.Timedelta(hours=16)), TO_DAYS),
        (DAYS.tz_localize("Asia/Tokyo"), CLEAN["c"].set_axis(DAYS.tz_localize("UTC")), TO_DAYS),
    ],
)
def test_exog_on_other_dates(index, exog, conversion):
    endog = on(index)[["a", "b"]]
    message = said(lambda: fit(endog, exog))
    if conversion:
        endog, exog = (
            pasted(conversion, message, frame=x) if isinstance(x.index, pd.DatetimeIndex) else x
            for x in (endog, exog)
        )
    exog = pasted("exog.reindex(endog.index)", message, endog=endog, exog=exog)
    assert fit(endog, exog).llf == pytest.approx(fit(FLAT[["a", "b"]], FLAT["c"]).llf)


def test_exog_without_dates():
    endog, exog = CLEAN[["a", "b"]], FLAT["c"]
    expected = fit(endog, CLEAN["c"]).llf
    cure = "exog.set_axis(endog.index)"
    assert (
        fit(endog, pasted(cure, said(lambda: fit(endog, exog)), endog=endog, exog=exog)).llf
        == expected
    )
    assert "Give a row of exog for each date" in said(lambda: fit(endog, exog.to_numpy()[1:]))
    assert fit(endog, exog.to_numpy()).llf == expected
    frame, shock = CLEAN[::-1], FLAT["c"][::-1].reset_index(drop=True)

    def with_shock(shock):
        return from_formula("a + b ~ shock", frame, eval_env=patsy.EvalEnvironment([locals()]))

    with pytest.warns(DataWarning, match="by position") as caught:
        assert with_shock(shock).llf == expected
    cure, message = "shock.set_axis(frame.index)", str(caught[0].message)
    assert with_shock(pasted(cure, message, shock=shock, frame=frame)).llf == expected


@pytest.mark.parametrize(
    ("first", "second", "cure"),
    [
        (DAYS.tz_localize("America/New_York"), DAYS.tz_localize("Europe/London"), TO_DAYS),
        (DAYS, DAYS + pd.Timedelta(hours=16), TO_DAYS),
        (STARTS, ENDS, TO_MONTHS),
    ],
)
def test_series_that_share_no_row(first, second, cure):
    parts = [on(first)[["a"]], on(second)[["b", "c"]]]
    joined = pd.concat(parts, axis=1, sort=True)
    for read in (screen_pairs, *MODELS):
        message = said(lambda read=read: read(joined))
        mended = pd.concat([pasted(cure, message, frame=part) for part in parts], axis=1)
        assert fit(mended).llf == fit(CLEAN).llf


DATA = CLEAN.assign(x=np.random.default_rng(0).normal(size=120))
BY_HAND = DATA.assign(lag=DATA.x.shift(1), lead=DATA.x.shift(-2), gap=DATA.c - DATA.x, x2=DATA.x**2)


@pytest.mark.parametrize(
    ("formula", "cure", "mended", "by_hand"),
    [
        ("a + b ~ x(-1)", "x.shift(1)", "a + b ~ x.shift(1)", "a + b ~ lag"),
        ("a + b ~ x(+2)", "x.shift(-2)", "a + b ~ x.shift(-2)", "a + b ~ lead"),
        ("a + (c - x) ~ 1", "in I()", "a + I(c - x) ~ 1", "a + gap ~ 1"),
        ("a + b ~ c - x", "I(a - b)", "a + b ~ I(c - x)", "a + b ~ gap"),
        ("a + b ~ x**2", "I(x**2)", "a + b ~ I(x**2)", "a + b ~ x2"),
        ("~ a + b", "'a + b ~ 1'", "a + b ~ 1", "a + b"),
        (["a", "b"], "must be a string", "a + b ~ 1", "a + b"),
        ("a + b ~ np.diff(x)", "a.diff()", "a + b ~ x.diff()", "a + b ~ I(x - lag)"),
        ("a + b + C(x > 0) ~ 1", "Drop it", "a + b ~ 1", "a + b"),
        ("a + b ~ " + "x + " * 6000 + "c", "Pass a frame", "a + b ~ x + c", "a + b ~ c + x"),
        ("a + b ~ C(x):C(c)", "Use fewer terms", "a + b ~ x:c", "a + b ~ I(x * c)"),
    ],
    ids=range(11),
)
def test_formulas(formula, cure, mended, by_hand):
    assert cure in said(lambda: from_formula(formula, DATA))
    assert from_formula(mended, DATA).llf == pytest.approx(from_formula(by_hand, BY_HAND).llf)


@pytest.mark.parametrize(
    ("frame", "formula", "cure", "mended"),
    [
        (DATA.add_suffix(" "), "a + b ~ x", "rename(columns=str.strip)", "a + b ~ x"),
        (
            DATA.rename(columns={"x": "I"}),
            "a + I(b) ~ I",
            "rename(columns={'I': 'I_'})",
            "a + I(b) ~ I_",
        ),
        (DATA[::-1].reset_index(), "a + b ~ x", "set_index('date')", "a + b ~ x"),
        (
            pd.concat(
                [DATA.assign(unit=unit).reset_index() for unit in ("DE", "FR")], ignore_index=True
            ),
            "a + b ~ x",
            "frame[frame[column] == unit]",
            "a + b ~ x",
        ),
    ],
)
def test_code_that_mends_the_data_of_a_formula(frame, formula, cure, mended):
    frame = pasted(cure, said(lambda: from_formula(formula, frame)), frame=frame)
    assert from_formula(mended, frame).llf == fit(DATA[["a", "b"]], DATA["x"]).llf


def test_names_in_a_formula():
    expected = fit(DATA[["a", "b"]], DATA["x"]).llf
    spaced, twice = DATA.rename(columns={"x": "a b"}), DATA.rename(columns={"c": "x"})
    assert 'Q("a b")' in said(lambda: from_formula("a + b ~ a b", spaced))
    assert from_formula('a + b ~ Q("a b")', spaced).llf == expected
    assert "Rename or drop one" in said(lambda: from_formula("a + b ~ x", twice))
    assert from_formula("a + b ~ x", twice.iloc[:, [0, 1, 3]]).llf == expected
    hidden, free = patsy.EvalEnvironment([{"I": 1}]), patsy.EvalEnvironment([{"J": 1}])
    assert "Rename or delete" in said(lambda: from_formula("a + b ~ I(x)", DATA, eval_env=hidden))
    assert from_formula("a + b ~ I(x)", DATA, eval_env=free).llf == expected
    assert "Name them there" in said(lambda: from_formula("a + b", DATA, exog=DATA["x"]))
    assert "a flag for each row" in said(lambda: from_formula("a + b ~ x", DATA, subset=[True]))
    assert from_formula("a + b ~ x", DATA, subset=[True] * 120).llf == expected
    ragged = DATA.assign(x=DATA["x"].mask(MONTHS[0] == MONTHS))
    assert "drop the missing values" in said(lambda: from_formula("a + b ~ center(x)", ragged))
    found = from_formula("a + b ~ center(x)", ragged.dropna())
    assert found.llf == pytest.approx(from_formula("a + b ~ x", ragged).llf)


AHEAD = DATA[110:112]


@pytest.mark.parametrize(
    ("right", "given", "cure", "mended"),
    [
        ("x", None, "Pass exog= with 2 future rows of 'x'", AHEAD),
        ("x", AHEAD[["c"]], "Pass 2 future rows of 'x'", AHEAD[["x"]]),
        ("x", [1.0], "Pass 2 future rows of 'x'", AHEAD["x"].tolist()),
        ("x", [[[1.0]]], "a table or an array with a row for each date", AHEAD[["x"]].to_numpy()),
        ("x", AHEAD.set_axis(MONTHS[:2]), "on the dates of the forecast", AHEAD),
        ("x", AHEAD.set_axis([7, 8]), "pass an array", AHEAD["x"].to_numpy()),
        ("np.exp(x)", 1.0, "Name it in a dict", {"x": AHEAD["x"].tolist()}),
        ("np.exp(x)", AHEAD[["c"]], "Pass 'x' for the formula to transform", AHEAD[["x"]]),
        (
            "I(x - x.mean())",
            AHEAD,
            "the model's own columns",
            {"I(x - x.mean())": AHEAD["x"] - DATA["x"][:110].mean()},
        ),
    ],
)
def test_future_values(right, given, cure, mended):
    results = from_formula(f"a + b ~ {right}", DATA[:110])
    assert cure in said(lambda: results.forecast(2, given))
    x = np.exp(DATA["x"]) if "exp" in right else DATA["x"]
    expected = fit(DATA[["a", "b"]][:110], x[:110]).forecast(2, x.to_numpy()[110:112])
    assert_allclose(results.forecast(2, mended), expected)


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize(
    ("right", "name"),
    [
        ("regime", "regime"),
        ("x:regime", "regime"),
        ("C(regime, Treatment('peg'))", "regime"),
        ("Q('fx regime')", "fx regime"),
        ("C(Q('fx regime'))", "fx regime"),
    ],
)
def test_a_category_that_the_sample_never_had(right, name, dtype):
    data = DATA.assign(**{name: np.repeat(["peg", "band"], 60)}).astype({name: dtype})
    results = from_formula(f"a + b ~ {right}", data[:110])
    future = AHEAD.assign(**{name: ["peg", "crawl"]}).astype({name: dtype})
    assert said(lambda: results.forecast(2, future)) == (
        f"The category 'crawl' is new in {name!r}, so the model has no coefficient for it. "
        "Use one that the sample has: 'band', 'peg'."
    )
    for known in ("band", "peg"):
        assert np.isfinite(results.forecast(2, future.assign(**{name: known}))).all(axis=None)


def test_a_new_numbered_category_in_a_prediction():
    data = DATA.assign(k=np.arange(120) % 2)
    results = smconon.InducedOrderCoint.from_formula("a ~ b + C(k)", data).fit(1)
    message = said(lambda: results.predict(data.assign(k=7)))
    assert message.startswith("The category 7 is new in 'k'")
    assert message.endswith("the sample has: 0, 1.")
    assert len(results.predict(data.assign(k=1))) == 120


def test_other_cures_of_a_forecast():
    plain, results = fit(CLEAN), from_formula("a + b ~ np.exp(x)", DATA)
    assert "leave exog out" in said(lambda: plain.forecast(1, [1.0]))
    assert "Ask for fewer" in said(lambda: plain.forecast(10**7))
    assert "use forecast" in said(lambda: plain.predict("2000-01"))
    assert plain.forecast(1).index.astype(str).tolist() == ["2000-01"]
    row = DATA.iloc[5]
    expected = results.forecast(1, [np.exp(row["x"])])
    assert "pass it as a dict" in said(lambda: results.forecast(1, row))
    assert results.forecast(1, row.to_dict()).equals(expected)
    results.save(file := io.BytesIO())
    loaded = smconon.load(file)
    assert "own columns, 'np.exp(x)', by name" in said(lambda: loaded.forecast(1, row.to_dict()))
    assert loaded.forecast(1, {"np.exp(x)": np.exp(row["x"])}).equals(expected)

"""Summaries as text, HTML, LaTeX and CSV, in which users' text stays text."""

import csv
import html
import io
import textwrap
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.iolib.summary import Summary as StatsmodelsSummary
from statsmodels.iolib.table import SimpleTable

from smconon.inference.notes import Caution, Conclusion
from smconon.inputs.tables.cells import as_number
from smconon.reports import phrases
from smconon.reports.latex import Typeset, as_latex, captioned, coefficient, headings

WIDTH = 88
# Each cell is an object of statsmodels', of about half a kilobyte.
_MOST_STEPS = 500
_MOST_CELLS = 200_000
_UNBOUNDED = "unbounded"
_LINES_ON_A_PAGE = 50


class Table(SimpleTable):
    """A statsmodels table of text cells that escapes them in every format.

    The first `labels` columns are aligned left, and the last of these wraps in `prose`.
    """

    def __init__(
        self,
        title: str,
        header: Sequence[str] | None,
        rows: Sequence[Sequence[str]],
        labels: int = 1,
        prose: bool = False,
    ) -> None:
        self.header = list(header or [])
        self.rows = [list(map(_on_one_line, row)) for row in rows]
        self.labels = labels
        self.prose = prose
        super().__init__(self.rows, headers=self.header or None, title=title)

    def __repr__(self) -> str:
        return self.as_text()

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (self.title, self.header, self.rows, self.labels, self.prose)

    @property
    def _lines(self) -> list[list[str]]:
        return [self.header, *self.rows] if self.header else self.rows

    def as_text(self, **_: Any) -> str:
        widths = [max(map(len, column)) for column in zip(*self._lines, strict=True)]
        if self.labels and not self.prose and sum(widths) + 2 * len(widths) > WIDTH + 16:
            # A long label gets a line of its own.
            widths[0] = min(widths[0], max(WIDTH - sum(widths[1:]) - 2 * len(widths), 16))
        lines = [self._text_line(cells, widths) for cells in self._lines]
        rule = "-" * WIDTH
        if self.header:
            lines.insert(1, rule)
        return "\n".join([textwrap.fill(self.title, WIDTH), "=" * WIDTH, *lines, rule])

    def _text_line(self, cells: list[str], widths: list[int]) -> str:
        spare = (WIDTH - sum(widths)) // max(len(widths) - 1, 1)
        gap = " " * (2 if self.prose else min(max(spare, 2), 8))
        padded = [
            cell.ljust(width) if column < self.labels else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(cells, widths, strict=True))
        ]
        if len(cells[0]) > widths[0]:
            padded[0] += "\n" + " " * widths[0]
        if not self.prose:
            return gap.join(padded).rstrip()
        start = gap.join([*padded[:-1], ""])
        return textwrap.fill(
            cells[-1] or "-",
            max(WIDTH, len(start) + 30),
            initial_indent=start,
            subsequent_indent=" " * len(start),
            break_long_words=False,
            break_on_hyphens=False,
        )

    def as_html(self, **_: Any) -> str:
        def line(cells: list[str], tag: str) -> str:
            styles = [
                f"text-align:{'left' if i < self.labels else 'right'};padding:2px 10px;"
                f"white-space:{'normal' if self.prose and i == len(cells) - 1 else 'nowrap'}"
                for i in range(len(cells))
            ]
            return "".join(
                f'<{tag} style="{style}">{html.escape(cell)}</{tag}>'
                for cell, style in zip(cells, styles, strict=True)
            )

        head = f"<thead><tr>{line(self.header, 'th')}</tr></thead>" if self.header else ""
        body = "\n".join(f"<tr>{line(cells, 'td')}</tr>" for cells in self.rows)
        style = "caption-side:top;text-align:left;font-weight:bold;white-space:nowrap"
        return (
            '<table class="simpletable" style="margin:0 0 1em 0;table-layout:auto">\n'
            f'<caption style="{style}">{html.escape(self.title)}</caption>\n'
            f"{head}\n<tbody>{body}</tbody>\n</table>"
        )

    def as_latex_tabular(self, center: bool = True, **_: Any) -> str:
        count = len(self._lines[0])
        columns = ["l" if column < self.labels else "r" for column in range(count)]
        if self.prose:
            columns[-1] = r"p{0.62\linewidth}"
        lines = [" & ".join(map(as_latex, cells)) + r" \\" for cells in self._lines]
        if self.header:
            lines.insert(1, r"\midrule")
        parts = [
            rf"{{\bfseries {as_latex(self.title)}}}\par\nopagebreak\smallskip",
            rf"\begin{{tabular}}{{{''.join(columns)}}}",
            *(r"\toprule", *lines, r"\bottomrule", r"\end{tabular}"),
        ]
        if center:
            parts = [
                r"\begin{center}\footnotesize\setlength{\tabcolsep}{3pt}",
                *parts,
                r"\end{center}",
            ]
        return "\n".join(parts)

    def as_csv(self, **_: Any) -> str:
        return _csv([[self.title], *self._lines])


class Summary(StatsmodelsSummary):
    """The conclusion and any cautions, then tables, then notes. The LaTeX needs booktabs."""

    def __init__(self, tables: Sequence[Table], notes: Sequence[str] = ()) -> None:
        super().__init__()
        self.tables = list(tables)
        #: The sentences beside the tables, each once.
        self.notes = list(dict.fromkeys(notes))

    def add_extra_txt(self, etext: Sequence[str]) -> None:
        """Append sentences. Unlike statsmodels' own, this keeps those already there."""
        self.notes.extend(etext)

    @property
    def extra_txt(self) -> str:
        """The notes as one text, as statsmodels keeps them."""
        return "\n".join(self.notes)

    @extra_txt.setter
    def extra_txt(self, text: str | None) -> None:
        # A note that is still there after the user's edit keeps its kind.
        known = {note: note for note in getattr(self, "notes", [])}
        self.notes = [known.get(line, line) for line in (text or "").splitlines()]

    def _in_order(self, table: Callable[[Any], str], sentence: Callable[[str], str]) -> list[str]:
        conclusions = [note for note in self.notes if isinstance(note, Conclusion)]
        cautions = [note for note in self.notes if isinstance(note, Caution)]
        others = [note for note in self.notes if not isinstance(note, Conclusion | Caution)]
        above = map(sentence, [*conclusions, *cautions])
        return [*above, *map(table, self.tables), *map(sentence, others)]

    def as_text(self) -> str:
        fill = partial(textwrap.fill, width=WIDTH, break_on_hyphens=False)
        return "\n\n".join(self._in_order(lambda table: table.as_text(), fill))

    def as_html(self) -> str:
        def paragraph(note: str) -> str:
            weight = ";font-weight:bold" if isinstance(note, Conclusion) else ""
            return f'<p style="max-width:50em{weight}">{html.escape(note)}</p>'

        body = "\n".join(self._in_order(lambda table: table.as_html(), paragraph))
        # These classes stop a notebook from typesetting the text between two dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">\n{body}\n</div>'

    def as_latex(self, caption: str | None = None, label: str | None = None) -> str:
        """The summary as LaTeX, which needs booktabs.

        Parameters
        ----------
        caption : str, optional
            Make it a numbered table with this caption, which is plain text.
        label : str, optional
            The table's name, for references to it. Without a caption it takes the first title.

        Returns
        -------
        str
            A ``table`` if it has a caption and fits on a page. A longer one does not float.
        """
        parts = self._in_order(
            lambda table: table.as_latex_tabular(), lambda note: rf"\noindent {as_latex(note)}"
        )
        body = "\n\n".join(parts)
        if caption is None and label is None:
            return body
        if caption is None:
            caption = self.tables[0].title if self.tables else ""
        lines = sum(len(table.rows) + 5 for table in self.tables)
        lines += sum(len(note) // WIDTH + 1 for note in self.notes)
        return captioned(body, caption, label, fits_a_page=lines <= _LINES_ON_A_PAGE)

    def as_csv(self) -> str:
        return "\n".join(self._in_order(lambda table: table.as_csv(), lambda note: _csv([[note]])))

    def __repr__(self) -> str:
        return self.as_text()


def steps_to_show(steps: int, cells_per_step: int, whole: str) -> tuple[int, list[str]]:
    """How many steps a summary shows, and if not all, a note that points to the `whole`."""
    count = min(steps, _MOST_STEPS, max(_MOST_CELLS // cells_per_step, 1))
    note = f"The tables show the first {count:,} of {steps:,} steps. {whole} has them all."
    return count, [note] if count < steps else []


def relations_table(title: str, vectors: pd.DataFrame) -> Table:
    """Each column written out, as in "a - 0.5*b"."""
    rows = [[name, phrases.relation(vector)] for name, vector in vectors.items()]
    return Table(title, None, rows, labels=2, prose=True)


def coefficients_table(
    title: str,
    params: pd.Series,
    errors: pd.Series,
    reference: Any,
    unbounded: Collection[str] = (),
    alpha: float = 0.05,
    label: Callable[[Any], str] = coefficient,
) -> Table:
    """With tests and intervals from `reference`, SciPy's normal or a t distribution.

    Those would mislead for the parameters that are `unbounded`, whose rows say so instead.
    """
    letter = "z" if reference is stats.norm else "t"
    quantile = reference.isf(alpha / 2)
    scores = params / errors
    pvalues = 2 * reference.sf(np.abs(scores))
    rows = []
    for name, x, error, z, p in zip(params.index, params, errors, scores, pvalues, strict=True):
        if error == 0:
            rows.append([label(name), phrases.number(x), "fixed", "", "", "", ""])
            continue
        if name in unbounded:
            inference = [_UNBOUNDED, "", "", ""]
        else:
            ends = map(phrases.number, (x - quantile * error, x + quantile * error))
            inference = [f"{z:.2f}", phrases.pvalue(p), *ends]
        rows.append([label(name), phrases.number(x), phrases.number(error), *inference])
    interval = f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"
    return Table(title, headings("", "coef", "std err", letter, f"P>|{letter}|", *interval), rows)


def estimates_table(
    title: str, labels: Iterable[str], columns: pd.DataFrame, unbounded: Collection[str]
) -> Table:
    """Estimates, then any standard errors, and then any other columns that have numbers.

    A word stands beside the standard error of each parameter that is `unbounded`.
    """
    filled = columns.dropna(axis=1, how="all")
    header = ["", *filled]
    rows = phrases.rows(labels, filled)
    if "std err" in header and any(name in unbounded for name in filled.index):
        position = header.index("std err") + 1
        header.insert(position, "")
        for name, row in zip(filled.index, rows, strict=True):
            row.insert(position, _UNBOUNDED if name in unbounded else "")
    return Table(title, headings(*header), rows)


def _on_one_line(cell: str) -> str:
    text = " ".join(cell.splitlines())
    return Typeset(text, cell.latex) if isinstance(cell, Typeset) else text


def _csv(rows: list[list[str]]) -> str:
    def inert(cell: str) -> str:
        # A spreadsheet would run such a cell as a formula, whether quoted or not.
        runs = cell.lstrip().startswith(("=", "+", "-", "@")) and as_number(cell) is None
        return "'" + cell if runs else cell

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([map(inert, row) for row in rows])
    return buffer.getvalue()

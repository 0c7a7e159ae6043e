"""Text that knows how it is set in LaTeX. All other text is escaped."""

import re
from collections.abc import Iterable
from typing import Self

# pdflatex stops at a Greek letter in text.
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_SPELT = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho
    sigma tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"""
_GREEK_NAMES = _SPELT.split()
_SIGNS = {
    "\N{MINUS SIGN}": "-", "≥": r"\geq", "≤": r"\leq", "ϕ": r"\phi", "ς": r"\varsigma",
    "\N{INCREMENT}": r"\Delta",
}  # fmt: skip
_ESCAPES = str.maketrans(
    {
        **{char: "\\" + char for char in "&%$#_{}"},
        **{char: "{" + char + "}" for char in "[]*"},
        **dict.fromkeys("\r\n", " "),
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "²": "$^2$",
        **{chr(0x2080 + digit): rf"$\sb{digit}$" for digit in range(10)},
        **{char: f"${math}$" for char, math in _SIGNS.items()},
        **{char: f"$\\{name}$" for char, name in zip(_GREEK, _GREEK_NAMES, strict=True)},
    }
)
_MATRICES = {
    "alpha": r"$\alpha$", "beta": r"$\beta$", "gamma": r"$\Gamma$", "theta": r"$\Theta$",
    "vectors": "Vector", "cofeatures": "Cofeature", "det_coef": r"$\Phi$",
}  # fmt: skip
_HEADINGS = {
    "n_vectors": "Vectors", "n_common": "Common", "coint_rank": "Rank",
    "k_ar_diff": "Lags", "df": "d.f.", "p-value": "$p$-value", "z": "$z$", "t": "$t$",
    "asympt. p": r"Asymp.\ $p$", "coef": "Estimate", "std err": r"Std.\ error",
    "std dev": r"Std.\ deviation", "P>|z|": "$p$-value", "P>|t|": "$p$-value",
    "[0.025": r"2.5\%", "0.975]": r"97.5\%",
}  # fmt: skip
_NUMBER = re.compile(r"(-?)(\d+(?:\.\d*)?)(?:e([+-]\d+))?")


class Typeset(str):
    """Plain text, with its form in LaTeX."""

    latex: str

    def __new__(cls, text: str, latex: str = "") -> Self:
        self = super().__new__(cls, text)
        self.latex = latex
        return self


def as_latex(text: str) -> str:
    if isinstance(text, Typeset):
        return text.latex
    if (number := _NUMBER.fullmatch(text)) and number[3]:
        return f"${digits(text)}$"
    if number and number[1]:
        return "$-$" + text[1:]
    return text.translate(_ESCAPES).replace("--", "-{}-")


def captioned(body: str, caption: str, label: str | None, fits_a_page: bool) -> str:
    """A numbered table. LaTeX would cut off a float that is longer than a page."""
    if label is not None and (not isinstance(label, str) or re.search(r"[\\{}%#~\s]|^$", label)):
        raise ValueError(f"label={label!r} cannot be a LaTeX label. Use one such as 'tab:money'.")
    heading = rf"\caption{{{as_latex(' '.join(str(caption).split()))}}}"
    if label is not None:
        heading += rf"\label{{{label}}}"
    if fits_a_page:
        return "\n".join([r"\begin{table}[htbp]", heading, body, r"\end{table}"])
    as_table = r"\expandafter\def\csname @captype\endcsname{table}"
    return "\n".join([rf"\begingroup{as_table}{heading}\endgroup", "", body])


def joined(parts: Iterable[str], between: str = "") -> Typeset:
    parts = list(parts)
    return Typeset(between.join(parts), as_latex(between).join(map(as_latex, parts)))


def digits(number: str) -> str:
    """A number for math mode, with any exponent as a power of ten."""
    mantissa, _, exponent = number.partition("e")
    return mantissa + (rf"\times 10\sp{{{int(exponent)}}}" if exponent else "")


def symbol(name: str) -> str:
    """A series or a term, for math mode."""
    return name.latex if isinstance(name, Typeset) else rf"\textrm{{{as_latex(name)}}}"


def parameter(name: str) -> str:
    """A hypothesis's parameter for math mode, as a Greek letter if it is named after one."""
    return rf"\{name}" if name in _GREEK_NAMES else rf"\textit{{{as_latex(name)}}}"


def coefficient(name: str) -> Typeset:
    """A name from `params`, such as "gamma.a.L1_b", as its matrix, row and column."""
    matrix, *place = name.split(".")
    if matrix not in _MATRICES or len(place) != 2:
        return Typeset(name, f"${parameter(name)}$")
    row, column = map(as_latex, place)
    if matrix == "gamma" and (lag := re.fullmatch(r"L(\d+)\\_(.*)", column)):
        column = rf"$\Delta${lag[2]} at lag {lag[1]}"
    return Typeset(name, f"{_MATRICES[matrix]} ({row}, {column})")


def headings(*names: str) -> list[Typeset]:
    """The package's own column names, which a paper would spell out."""
    return [name if isinstance(name, Typeset) else _heading(name) for name in names]


def _heading(name: str) -> Typeset:
    return Typeset(name, _HEADINGS.get(name, as_latex(name.capitalize())))


def critical_value_heading(level: str) -> Typeset:
    """For a level such as "5%"."""
    return Typeset(f"{level} crit.", as_latex(f"{level} point"))

"""Parsing "a - phi*c" into coefficients. Nothing is evaluated."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from smconon.inputs.limits import brief, check_length
from smconon.inputs.options import quoted

#: Coefficients by (parameter, series). None stands for a factor of 1 in either place.
Terms = dict[tuple[str | None, str | None], float]

_TOKEN = re.compile(
    r"""(?P<number>(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)
      | Q\(\s*(?P<quote>["'])(?P<quoted>.*?)(?P=quote)\s*\)
      | (?P<word>[^\W\d]\w*)
      | (?P<operator>[-+*/()])""",
    re.VERBOSE,
)


class _Token(NamedTuple):
    """Its `kind` is "series", "number", "operator", or "word" for a parameter's name."""

    kind: str
    text: str


def parse(text: str, names: Sequence[str]) -> Terms:
    """The terms of a linear combination of `names`, each coefficient affine in parameters."""
    check_length(text, "The hypothesis", "Give its coefficients as a Series or an array.")
    if text.strip() in names:
        return {(None, text.strip()): 1.0}
    try:
        parser = _Parser(_tokens(text, names))
        terms = parser.sum()
        if parser.tokens:
            raise ValueError(f"an operator is missing before {parser.tokens[-1].text!r}")
        if (None, None) in terms and "const" in names:
            terms[None, "const"] = terms.get((None, "const"), 0) + terms.pop((None, None))
        for parameter, series in terms:
            if series is None:
                term = "a bare number" if parameter is None else repr(parameter)
                raise ValueError(f"{term} names nothing in the model")
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"Cannot read {brief(text)!r}: {brief(str(error))}. Write terms such as "
            f"'a - 0.5*b + c' in the names {brief(quoted(names), 1000)}, and an unusual name "
            'as Q("real gdp").'
        ) from None
    return terms


def needs_quotes(name: str) -> bool:
    """Whether a name could be mistaken for arithmetic."""
    outside_brackets = re.sub(r"\(.*\)|\[.*\]", "", name)
    return not re.match(r"[^\W\d]", name) or bool(re.search(r"[-+*/()]", outside_brackets))


def _tokens(text: str, names: Sequence[str]) -> list[_Token]:
    """The tokens in reverse order, so that the parser can pop the next one off the end."""
    # Names such as "np.log(gdp)" are matched whole, the longest first.
    plain = sorted((name for name in names if not needs_quotes(name)), key=len, reverse=True)
    # With no such names the pattern must match nothing, and not the empty string.
    any_name = "|".join(map(re.escape, plain)) or "(?!)"
    series_pattern = re.compile(rf"({any_name})(?![\w(])")
    tokens = []
    text = text.lstrip()
    while text:
        match = series_pattern.match(text)
        if match is not None:
            tokens.append(_Token("series", match[0]))
        else:
            match = _TOKEN.match(text)
            if match is None:
                raise ValueError(f"{text[0]!r} has no meaning here")
            tokens.append(_token_of(match, names))
        text = text[match.end() :].lstrip()
    return tokens[::-1]


def _token_of(match: re.Match[str], names: Sequence[str]) -> _Token:
    """The token for a match of `_TOKEN`."""
    name = match["quoted"]
    if name is None:
        kind = next(kind for kind in ("number", "word", "operator") if match[kind])
        return _Token(kind, match[0])
    if name not in names:
        raise ValueError(f"{name!r} names nothing in the model")
    return _Token("series", name)


class _Parser:
    """A recursive-descent parser: a sum of products of signed or bracketed factors."""

    def __init__(self, tokens: list[_Token]) -> None:
        self.tokens = tokens

    def _take(self, operators: str) -> str | None:
        """Remove and return the next token, if it is one of these operators."""
        if self.tokens and self.tokens[-1].kind == "operator" and self.tokens[-1].text in operators:
            return self.tokens.pop().text
        return None

    def sum(self) -> Terms:
        total: Terms = defaultdict(float, self._product())
        while operator := self._take("+-"):
            for key, value in self._product().items():
                total[key] += value if operator == "+" else -value
        return dict(total)

    def _product(self) -> Terms:
        result = self._factor()
        while operator := self._take("*/"):
            right = self._factor()
            if operator == "/":
                if list(right) != [(None, None)] or right[None, None] == 0:
                    raise ValueError("only a non-zero number can divide")
                right = {(None, None): 1 / right[None, None]}
            result = _multiply(result, right)
        return result

    def _factor(self) -> Terms:
        if sign := self._take("+-"):
            multiplier = 1.0 if sign == "+" else -1.0
            return _multiply({(None, None): multiplier}, self._factor())
        if self._take("("):
            inner = self.sum()
            if not self._take(")"):
                raise ValueError("a bracket is not closed")
            return inner
        if not self.tokens or self.tokens[-1].kind == "operator":
            raise ValueError("a term is missing")
        kind, text = self.tokens.pop()
        if kind == "number":
            return {(None, None): float(text)}
        if kind == "series":
            return {(None, text): 1.0}
        return {(text, None): 1.0}


def _multiply(left: Terms, right: Terms) -> Terms:
    """Expand a product, which must stay linear in the series and in the parameters."""
    product: Terms = defaultdict(float)
    for (parameter, series), value in left.items():
        for (other_parameter, other_series), other_value in right.items():
            if series is not None and other_series is not None:
                raise ValueError(f"it multiplies the series {series!r} and {other_series!r}")
            if parameter and other_parameter:
                raise ValueError(
                    f"in {parameter}*{other_parameter} neither names a series in the model"
                )
            product[parameter or other_parameter, series or other_series] += value * other_value
    return dict(product)

"""Parsing "a - phi*c" into coefficients. Nothing is evaluated."""

import re
from collections import defaultdict
from collections.abc import Sequence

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


def parse(text: str, names: Sequence[str]) -> Terms:
    """The terms of a linear combination of `names`, each coefficient affine in parameters."""
    check_length(text, "The hypothesis", "Give its coefficients as a Series or an array.")
    if text.strip() in names:
        return {(None, text.strip()): 1.0}
    try:
        parser = _Parser(_tokens(text, names))
        terms = parser.sum()
        if parser.tokens:
            raise ValueError(f"an operator is missing before {parser.tokens[-1][1]!r}")
        if (None, None) in terms and "const" in names:
            terms[None, "const"] = terms.get((None, "const"), 0) + terms.pop((None, None))
        for parameter, series in terms:
            if series is None:
                what = "a bare number" if parameter is None else repr(parameter)
                raise ValueError(f"{what} names nothing in the model")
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


def _tokens(text: str, names: Sequence[str]) -> list[tuple[str, str]]:
    """Pairs of kind and text, the last first."""
    # Names such as "np.log(gdp)" are matched whole, the longest first.
    plain = sorted((name for name in names if not needs_quotes(name)), key=len, reverse=True)
    whole = re.compile(f"({'|'.join(map(re.escape, plain)) or '(?!)'})(?![\\w(])")
    tokens = []
    while text := text.lstrip():
        name = found[0] if (found := whole.match(text)) else None
        match = _TOKEN.match(text)
        if name is not None:
            tokens.append(("series", name))
        elif match is None:
            raise ValueError(f"{text[0]!r} has no meaning here")
        elif match["quoted"] is not None:
            if match["quoted"] not in names:
                raise ValueError(f"{match['quoted']!r} names nothing in the model")
            tokens.append(("series", match["quoted"]))
        else:
            kind = next(kind for kind in ("number", "word", "operator") if match[kind])
            tokens.append((kind, match[0]))
        text = text[len(name or (match[0] if match else "")) :]
    return tokens[::-1]


class _Parser:
    def __init__(self, tokens: list[tuple[str, str]]) -> None:
        self.tokens = tokens

    def _take(self, operators: str) -> str:
        if self.tokens and self.tokens[-1][0] == "operator" and self.tokens[-1][1] in operators:
            return self.tokens.pop()[1]
        return ""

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
            return _multiply({(None, None): float(sign + "1")}, self._factor())
        if self._take("("):
            inner = self.sum()
            if not self._take(")"):
                raise ValueError("a bracket is not closed")
            return inner
        if not self.tokens or self.tokens[-1][0] == "operator":
            raise ValueError("a term is missing")
        kind, text = self.tokens.pop()
        if kind == "number":
            return {(None, None): float(text)}
        return {(None, text) if kind == "series" else (text, None): 1.0}


def _multiply(left: Terms, right: Terms) -> Terms:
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

"""Reading the lines of a text of equations. The text is only ever parsed, and never executed.

Python's own parser does not serve here: it knows neither x' nor dx/dt, it reserves names such as `lambda`,
and after any rewriting of the text it could not point at the place of a mistake.
"""

import difflib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import MAX_EQUATION_CHARACTERS, refuse_above
from nlss_algo.model.equations.functions import FUNCTIONS, compare, main_name, power
from nlss_algo.model.equations.graph import Node, Value, apply

_DEEPEST = 40  # brackets within brackets
_HIGHEST_DERIVATIVE = 6
_EXCERPT = 60  # characters of a long line that are shown to either side of a mistake
_COMPARISONS = ("<", ">", "<=", ">=")
# As a word processor or a keyboard of another country gives them. Each is one character, so columns hold.
_SPELLINGS = str.maketrans("−–·×∗⋅÷′’‘´`“”[]{}≈\t\xa0\ufeff", "--****/'''''\"\"()()~   ")
_WIDE = {"**": "^", "≤": "<=", "≥": ">=", "==": "=", ":=": "="}
_NAME = r"[^\W\d²³][^\W²³]*"
_TOKEN = re.compile(
    rf"""(?P<comment>(?:\#|%|//).*)
    | (?P<second>d(?:\^?2|²)\ ?(?P<a>{_NAME})\ ?/\ ?dt(?:\^?2|²)(?!\w))
    | (?P<first>(?:d(?P<b>{_NAME})|d\((?P<c>{_NAME})\))\ ?/\ ?dt(?!\w)
        | (?:d/dt|der|diff)\ ?\((?P<d>{_NAME})\) | d/dt\ (?P<e>{_NAME}))
    | (?P<name>(?:(?P<f>{_NAME})|"(?P<g>[^"]+)")(?P<primes>['″]*))
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<sign>\*\*|[<>=:]=|\S)""",
    re.VERBOSE,
)


class EquationError(NlssError):
    """A mistake in the equations.

    `line` and `column` count from 1, and `cause` is the message without them.
    """

    def __init__(self, cause: str, line: int, column: int, text: str) -> None:
        first = max(column - 1 - _EXCERPT, 0)
        shown = "".join(c if c.isprintable() else " " for c in text[first : column + _EXCERPT])
        pointer = " " * (column - 1 - first) + "^"
        super().__init__(f"Line {line}, column {column}: {cause}\n    {shown}\n    {pointer}")
        self.cause, self.line, self.column = cause, line, column


@dataclass(frozen=True, slots=True)
class Token:
    """A name has `primes` if it is a derivative. `source` is the whole line."""

    kind: str
    text: str
    line: int
    column: int
    source: str
    primes: int = 0

    def error(self, cause: str) -> EquationError:
        return EquationError(cause, self.line, self.column, self.source)

    @property
    def spelled(self) -> str:
        return self.text + "'" * self.primes


@dataclass(frozen=True, eq=False)
class Statement:
    """Expressions with `signs` between them, such as "=", "~" or "<". One part may list several names.

    Each name is a leaf: "name", or "initial" for x(0), with its token as the key.
    """

    parts: tuple[tuple[Value, ...], ...]
    signs: tuple[str, ...]
    start: Token
    comment: str


def statements(text: str) -> Iterator[Statement]:
    refuse_above(len(text), MAX_EQUATION_CHARACTERS, "characters of equations", "Shorten the text.")
    for number, line in enumerate(text.splitlines(), 1):
        yield from _statements_in(line, number)


@lru_cache(1000)  # the models of a search have most lines in common
def _statements_in(line: str, number: int) -> tuple[Statement, ...]:
    tokens, found = list(_tokens(line, number)), []
    comment = line[tokens.pop().column - 1 :].lstrip("#%/ ") if tokens[-1:] and _is_comment(tokens) else ""
    parser = _Parser([*tokens, Token("end", "", number, _end_of(tokens, line), line)])
    while parser.next.kind != "end":
        if not parser.takes(";"):
            found.append(parser.statement(comment.strip()))
    return tuple(found)


def _is_comment(tokens: list[Token]) -> bool:
    return tokens[-1].kind == "comment"


def _end_of(tokens: list[Token], line: str) -> int:
    return min(tokens[-1].column + len(tokens[-1].spelled), len(line) + 1) if tokens else 1


def _tokens(line: str, number: int) -> Iterator[Token]:
    for match in _TOKEN.finditer(line.translate(_SPELLINGS)):
        kind, text, primes = str(match.lastgroup), match[0], 0
        if kind in ("first", "second", "name"):
            marks = match["primes"] or ""
            primes = {"first": 1, "second": 2}.get(kind, len(marks) + marks.count("″"))
            kind, text = "name", next(filter(None, match.group(*"abcdefg")))
        token = Token(kind, _WIDE.get(text, text), number, match.start() + 1, line, primes)
        if primes > _HIGHEST_DERIVATIVE:
            raise token.error(f"A derivative can be of order {_HIGHEST_DERIVATIVE} at most. Add a state.")
        yield token


class _Parser:
    """Recursive descent, with one method for each level of precedence."""

    def __init__(self, tokens: list[Token]) -> None:
        self._tokens, self._at, self._depth = tokens, 0, 0

    @property
    def next(self) -> Token:
        return self._tokens[self._at]

    def takes(self, *signs: str) -> str | None:
        token = self._tokens[self._at]
        if token.kind != "sign" or token.text not in signs:
            return None
        self._at += 1
        return token.text

    def statement(self, comment: str) -> Statement:
        start, parts, signs = self.next, [self._list()], []
        while sign := self.takes("=", "~", *_COMPARISONS):
            signs.append(sign)
            parts.append(self._list())
        if self.next.kind != "end" and not self.takes(";"):
            raise self._unexpected()
        return Statement(tuple(parts), tuple(signs), start, comment)

    def _list(self) -> tuple[Value, ...]:
        values = [self._sum()]
        while self.takes(","):
            if self.next.kind == "number":
                raise self._tokens[self._at - 1].error("Write a decimal number with a point, as in 0.5.")
            values.append(self._sum())
        return tuple(values)

    def _comparison(self) -> Value:
        left = self._sum()
        return compare(sign, left, self._sum()) if (sign := self.takes(*_COMPARISONS)) else left

    def _sum(self) -> Value:
        value = self._product()
        while sign := self.takes("+", "-"):
            value = apply(sign, value, self._product())
        return value

    def _product(self) -> Value:
        value = self._signed()
        while sign := self.takes("*", "/"):
            start, factor = self.next, self._signed()
            if sign == "/" and factor == 0:
                raise start.error("This divides by 0.")
            value = apply(sign, value, factor)
        return value

    def _signed(self) -> Value:
        start, self._depth = self.next, self._depth + 1
        if self._depth > _DEEPEST:
            raise start.error(f"This is nested more than {_DEEPEST} deep. Give a part of it its own line.")
        if sign := self.takes("-", "+", "√"):
            value = self._signed()
            value = -value if sign == "-" else apply("sqrt", value) if sign == "√" else value
        else:
            value = self._atom()
            if sign := self.takes("^", "²", "³"):
                value = power(value, self._signed() if sign == "^" else 2.0 + (sign == "³"))
        if type(value) is not Node and not math.isfinite(value):
            raise start.error("This number is too large. Use another unit.")
        self._depth -= 1
        return value

    def _atom(self) -> Value:
        token = self.next
        if self.takes("("):
            return self._closed(self._comparison(), token)
        if self.takes("|"):
            return self._closed(apply("abs", self._sum()), token, "|")
        if token.kind not in ("number", "name"):
            found = f"'{token.text}' stands here" if token.text else "the line ends"
            raise token.error(f"A number, a name or a bracket is expected, but {found}.")
        self._at += 1
        if token.kind == "number":
            return float(token.text)
        opening = self.next
        if not self.takes("("):
            return Node("name", key=token)
        if (name := main_name(token.text)) and not token.primes:
            return self._call(name, token, opening)
        return self._closed(self._at_time(token), opening)

    def _call(self, name: str, token: Token, opening: Token) -> Value:
        (function, fewest, most), arguments = FUNCTIONS[name], [self._comparison()]
        while self.takes(","):
            arguments.append(self._comparison())
        self._closed(None, opening)
        if not fewest <= len(arguments) <= most:
            wanted = f"{fewest} to {most} values" if most > fewest else f"{fewest} value{'s' * (fewest > 1)}"
            raise token.error(f"{token.text} takes {wanted}, separated by commas, and has {len(arguments)}.")
        value = function(*arguments)
        if type(value) is Node and value.op == name and value.arguments:
            value.key = token  # so that a later mistake with it can be placed
        return value

    def _at_time(self, token: Token) -> Value:
        """x(0), x(t) or x(t - delay)."""
        time, leaf = self.next, Node("name", key=token)
        if time.text == "0" and self._tokens[self._at + 1].text == ")":
            self._at += 1
            return Node("initial", key=token)
        if time.text == "t":
            self._at += 1
            return Node("delay", (leaf, self._product()), token) if self.takes("-") else leaf
        similar = difflib.get_close_matches(token.text.lower(), FUNCTIONS, 1, 0.7)
        remedy = f"Did you mean {similar[0]}?" if similar else f"To multiply, write {token.text}*(…)."
        raise token.error(f"'{token.text}' is not a function. {remedy}")

    def _closed(self, value: Value, opening: Token, closing: str = ")") -> Value:
        if self.takes(closing):
            return value
        if self.next.kind == "end":
            raise opening.error(f"This bracket is never closed. Add '{closing}'.")
        raise self._unexpected()

    def _unexpected(self) -> EquationError:
        token = self.next
        if token.kind != "sign" or token.text == "(":
            quoting = "A channel's name with spaces goes in double quotes, or takes _ for each space."
            remedy = f" {quoting}" if self._tokens[self._at - 1].kind == "name" else ""
            return token.error(f"An operator is missing before '{token.text}'. To multiply, write *.{remedy}")
        if token.text == ")":
            return token.error("This bracket was never opened. Remove it, or add '('.")
        return token.error(f"'{token.text}' has no meaning here. Remove it.")

"""Writing routines as text. A language is a subclass with its own patterns, each for `str.format`."""

import ast
import math
import textwrap
from collections.abc import Iterable, Mapping
from typing import ClassVar

from nlss_algo.portable.program import Program, Routine, Tree, combined

WIDTH = 100
_SIGNS: dict[type, tuple[str, int]] = {  # and how tightly each binds
    **{ast.And: ("and", 1), ast.Lt: ("<", 2), ast.Gt: (">", 2), ast.GtE: (">=", 2), ast.Eq: ("==", 2)},
    **{ast.Add: ("+", 3), ast.Sub: ("-", 3), ast.Mult: ("*", 4), ast.Div: ("/", 4), ast.Mod: ("%", 4)},
    ast.MatMult: ("@", 4),
}
_NEGATED, _TIGHTEST = 3, 5
_SINGLE_RANGE = (1e-37, 1e37)


class Writer:
    """The base class of the languages. With `single`, real numbers have 32 bits."""

    comment: str
    assign: str  # the target and the value
    choose: str  # `target` is `yes` if `test` holds, and otherwise `no`
    branch: tuple[str, str, str]  # what opens, divides and closes an `if`
    count: tuple[str, str]  # what opens and closes a loop of `index` from `first` to `last`, short of `stop`
    repeat: tuple[str, str]  # likewise for `while`
    leave: str
    negation: str
    infinity: str
    nan: str
    table = "{}"  # a size or a table of the model
    remembered = "{}"  # a field of the state
    context: tuple[str, ...] = ()  # the arguments that every routine takes first
    prefix = ""  # of the routines' names
    signs: ClassVar[Mapping[str, str]] = {}  # those that differ from Python's
    calls: ClassVar[Mapping[str, str]] = {}  # the patterns of functions that are not simply called by name

    def __init__(self, program: Program, single: bool = False) -> None:
        self.program, self.single = program, single
        self.routine: Routine

    def functions(self, *names: str) -> str:
        """These routines, and all that they call."""
        return self.written(self.program.needed(*names))

    def written(self, routines: Iterable[Routine]) -> str:
        return "\n\n".join(map(self.function, routines))

    def function(self, routine: Routine) -> str:
        raise NotImplementedError

    def subscript(self, node: Tree) -> str:
        raise NotImplementedError

    def returning(self, value: Tree | None) -> list[str]:
        raise NotImplementedError

    def body(self, routine: Routine) -> list[str]:
        self.routine = routine
        return self.block(routine.body)

    def summary(self, routine: Routine) -> list[str]:
        return [self.comment.format(line) for line in routine.summary.splitlines() if line]

    def block(self, lines: Iterable[Tree]) -> list[str]:
        return [text for line in lines for text in self.statement(line) if text]

    def statement(self, line: Tree) -> list[str]:
        match line:
            case ast.Assign([target], ast.IfExp(test, yes, no)):
                parts = {"target": target, "test": test, "yes": yes, "no": no}
                return [self.choose.format(**{key: self.value(part) for key, part in parts.items()})]
            case ast.Assign([target], value):
                return [self.assignment(target, value)]
            case ast.If(test, body, otherwise):
                opening, dividing, closing = self.branch
                rest = [dividing, *indented(self.block(otherwise))] if otherwise else []
                return [opening.format(self.value(test)), *indented(self.block(body)), *rest, closing]
            case ast.For(ast.Name(index), ast.Call(_, ends), body):
                first, stop = [ast.Constant(0), *ends][-2:]
                parts = {"first": first, "stop": stop, "last": combined(stop, ast.Sub(), ast.Constant(1))}
                opening = self.count[0].format(index=index, **{k: self.value(p) for k, p in parts.items()})
                return [opening, *indented(self.block(body)), self.count[1]]
            case ast.While(test, body):
                return [self.repeat[0].format(self.value(test)), *indented(self.block(body)), self.repeat[1]]
            case ast.Break():
                return [self.leave]
            case ast.Return(value):
                return self.returning(value)
        return [f"{self.value(line.value)};"]

    def assignment(self, target: Tree, value: Tree) -> str:
        return self.assign.format(self.value(target), self.value(value))

    def value(self, node: Tree, within: int = 0) -> str:
        """An expression, in brackets if it binds less tightly than `within`."""
        text, binding = self._expression(node)
        return f"({text})" if binding < within else text

    def number(self, value: float) -> str:
        if not math.isfinite(value):
            return self.nan if math.isnan(value) else "-" * (value < 0) + self.infinity
        return self.literal(float(f"{in_single_range(value):.9g}" if self.single else value))

    def literal(self, value: float) -> str:
        return repr(value)

    def numbers(self, values: Iterable[float], line_break: str) -> str:
        text = ", ".join(str(one) if isinstance(one, int) else self.number(one) for one in values)
        return line_break.join(textwrap.wrap(text, WIDTH, break_on_hyphens=False))

    def call(self, name: str, arguments: list[Tree]) -> str:
        if name in self.program.routines:
            return f"{self.prefix}{name}({', '.join([*self.context, *map(self.value, arguments)])})"
        if name in self.calls:
            return self.calls[name].format(*(self.value(one, _TIGHTEST) for one in arguments))
        return f"{self.library(name)}({', '.join(map(self.value, arguments))})"

    def library(self, name: str) -> str:
        """The language's name for a function of numpy."""
        raise NotImplementedError

    def operation(self, left: Tree, sign: str, right: Tree, binding: int) -> tuple[str, int]:
        spelled = self.signs.get(sign, sign)
        return f"{self.value(left, binding)} {spelled} {self.value(right, binding + 1)}", binding

    def _expression(self, node: Tree) -> tuple[str, int]:
        match node:
            case ast.Constant(float(value)):
                return self.number(value), _NEGATED if value < 0 else _TIGHTEST
            case ast.Constant(value) | ast.Name(value):
                return str(value), _TIGHTEST
            case ast.Attribute(ast.Name(owner), name):
                return self.member(owner, name), _TIGHTEST
            case ast.Subscript():
                return self.subscript(node), _TIGHTEST
            case ast.Call(ast.Name(name), arguments):
                return self.call(name, arguments), _TIGHTEST
            case ast.UnaryOp(ast.Not(), operand):
                return self.negation.format(self.value(operand)), _TIGHTEST
            case ast.UnaryOp(_, operand):
                return f"-{self.value(operand, _TIGHTEST)}", _NEGATED
            case (
                ast.BinOp(left, sign, right)
                | ast.Compare(left, [sign], [right])
                | ast.BoolOp(sign, [left, right])
            ):
                spelled, binding = _SIGNS[type(sign)]
                return self.operation(left, spelled, right, binding)
        raise ValueError(f"A portable routine cannot hold {ast.dump(node)}")

    def member(self, owner: str, name: str) -> str:
        return (self.table if owner == "model" else self.remembered).format(name)


def in_single_range(value: float) -> float:
    """A number that is finite, or is not 0, stays so in single precision."""
    if not value or not math.isfinite(value):
        return value
    return math.copysign(min(max(abs(value), _SINGLE_RANGE[0]), _SINGLE_RANGE[1]), value)


def indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]

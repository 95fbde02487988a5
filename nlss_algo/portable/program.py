"""Portable routines as syntax trees, with what is known of a model filled in.

A routine is a function whose parameters and result have the types of `shapes`. It may use:

- assignments, `if`, `while`, `for` over a `range`, `break` and `return`;
- arithmetic on numbers and on whole vectors, `@`, `np.sum`, elementwise functions, slices and `.copy()`;
- the sizes and tables of `model`, the fields of `state`, `model.zeros`, and the numbers of its own module;
- other routines, with variables as arguments. One that gives a vector must be the whole right-hand side.

Whole and real numbers never mix, and a variable keeps its type. `model` is implied in the trees.
"""

import ast
import math
import operator
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from nlss_algo.portable.shapes import LENGTHS, SIZES, STATE, TABLES, WHOLE

Tree = Any  # a node of `ast`
_FOLDED: dict[type, Any] = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}
_COMPARED: dict[type, Any] = {ast.Gt: operator.gt, ast.Eq: operator.eq}
_AS_OUTPUT = {
    r"\bstate_after\b": "outputs_at",
    "next state": "outputs",
    "-> States": "-> Outputs",
    **{rf"\.{old}\b": f".{new}" for old, new in ("AC", "BD", "ac")},
    r"\.f_": ".g_",
    r"\.F_": ".G_",
}


def source_of(module: str) -> str:
    return Path(__file__).with_name(f"{module}.py").read_text(encoding="utf-8")


def network_source() -> str:
    """The source of a network's state equation and output equation."""
    output = state = source_of("network")
    for pattern, replacement in _AS_OUTPUT.items():
        output = re.sub(pattern, replacement, output)
    return state + output


@dataclass(frozen=True)
class Type:
    shape: tuple[Tree, ...] = ()
    is_whole: bool = False


@dataclass
class Routine:
    """`parameters` leave out `model`, and hold None for `state`. `variables` are the local ones."""

    name: str
    summary: str
    parameters: dict[str, Type | None]
    result: Type | None
    body: list[Tree]
    variables: dict[str, Type] = field(default_factory=dict)

    def nodes(self, kind: type) -> list[Tree]:
        return [node for line in self.body for node in ast.walk(line) if isinstance(node, kind)]


class Program:
    """The routines of some `sources`. What is `known` of the model is put in, and decides its branches."""

    def __init__(self, sources: Iterable[str], known: Mapping[str, float]) -> None:
        self._known = known
        self._shape = cache(self._parsed_shape)
        self.routines: dict[str, Routine] = {}
        for source in sources:
            folder = _Folder(known)
            for node in ast.parse(source).body:
                if isinstance(node, ast.Assign):
                    folder.define(node)
                elif isinstance(node, ast.FunctionDef):
                    self.routines[node.name] = self._routine(folder.visit(node))
        for routine in self.routines.values():
            self._declare(routine, routine.body)

    def needed(self, *names: str) -> list[Routine]:
        """These routines and all that they call, each after those that it calls."""
        found: dict[str, Routine] = {}

        def add(name: str) -> None:
            for call in self.routines[name].nodes(ast.Call):
                if call.func.id in self.routines and call.func.id not in found:
                    add(call.func.id)
            found.setdefault(name, self.routines[name])

        for name in names:
            add(name)
        return list(found.values())

    def table_type(self, name: str) -> Type:
        return Type(self._shape((TABLES | STATE).get(name, "")), name in WHOLE)

    def type_of(self, node: Tree, routine: Routine) -> Type:
        match node:
            case ast.Constant(value):
                return Type((), isinstance(value, int))
            case ast.Name(name):
                return routine.variables.get(name) or routine.parameters[name] or Type()
            case ast.Attribute(_, name):
                return self.table_type(name)
            case ast.Subscript(array):
                parts = self.indices(node, routine)
                lengths = (combined(one.upper, ast.Sub(), one.lower) for one in parts if is_slice(one))
                return Type(tuple(lengths), self.type_of(array, routine).is_whole)
            case ast.BinOp(left, ast.MatMult()):
                return Type(self.type_of(left, routine).shape[:-1])
            case ast.Call(ast.Name("zeros"), lengths):
                return Type(tuple(lengths))
            case ast.Call(ast.Name("sum")):
                return Type()
            case ast.Call(ast.Name(name)) if name in self.routines:
                return self.routines[name].result or Type()
        types = [self.type_of(one, routine) for one in operands(node)]
        return Type(max((one.shape for one in types), key=len), all(one.is_whole for one in types))

    def indices(self, node: Tree, routine: Routine) -> list[Tree]:
        """One for each axis of a subscripted array, with both ends of every slice."""
        given: list[Tree] = list(node.slice.elts) if isinstance(node.slice, ast.Tuple) else [node.slice]
        shape = self.type_of(node.value, routine).shape
        given += [ast.Slice()] * (len(shape) - len(given))
        return [
            ast.Slice(one.lower or ast.Constant(0), one.upper or length) if is_slice(one) else one
            for one, length in zip(given, shape, strict=True)
        ]

    def _parsed_shape(self, lengths: str) -> tuple[Tree, ...]:
        tree: Tree = ast.parse(re.sub("([A-Z_]+)", r"model.\1", f"[{lengths}]"), mode="eval").body
        return tuple(_Folder(self._known).visit(tree).elts)

    def _routine(self, function: Tree) -> Routine:
        def declared(annotation: Tree) -> Type | None:
            name = getattr(annotation, "id", "State")
            return None if name == "State" else Type(self._shape(LENGTHS.get(name, "")), name == "int")

        summary = ast.get_docstring(function) or ""
        parameters = {one.arg: declared(one.annotation) for one in function.args.args[1:]}
        body = function.body[bool(summary) :]
        return Routine(function.name, summary, parameters, declared(function.returns), body)

    def _declare(self, routine: Routine, lines: list[Tree]) -> None:
        for line in lines:
            match line:
                case ast.Assign([ast.Name(name)], value) if name not in routine.variables:
                    routine.variables[name] = self.type_of(value, routine)
                case ast.For(ast.Name(name)):
                    routine.variables[name] = Type((), True)
            self._declare(routine, [*getattr(line, "body", ()), *getattr(line, "orelse", ())])


def tables_of(routines: Iterable[Routine]) -> list[str]:
    """The model's tables that these routines read."""
    read = {node.attr for routine in routines for node in routine.nodes(ast.Attribute)}
    return [name for name in TABLES if name in read]


def is_slice(node: Tree) -> bool:
    return isinstance(node, ast.Slice)


def operands(node: Tree) -> list[Tree]:
    match node:
        case ast.BinOp(left, _, right):
            return [left, right]
        case ast.UnaryOp(_, operand):
            return [operand]
        case ast.IfExp(_, yes, no):
            return [yes, no]
    return list(node.args)


def combined(left: Tree, sign: Tree, right: Tree) -> Tree:
    """The operation, or its result if whole numbers decide it."""
    a, b = (
        one.value if isinstance(one, ast.Constant) and type(one.value) is int else None
        for one in (left, right)
    )
    if a is not None and b is not None and type(sign) in _FOLDED:
        return ast.Constant(_FOLDED[type(sign)](a, b))
    if b == 0 and isinstance(sign, ast.Add | ast.Sub):
        return left
    return right if a == 0 and isinstance(sign, ast.Add) else ast.BinOp(left, sign, right)


def capacity(length: Tree, sizes: Mapping[str, int]) -> int:
    """A length as a number, for declaring an array."""
    match length:
        case ast.BinOp(left, sign, right):
            return int(_FOLDED[type(sign)](capacity(left, sizes), capacity(right, sizes)))
        case ast.Attribute(_, name) if name in SIZES:
            return sizes[name]
    return int(length.value)


class _Folder(ast.NodeTransformer):
    """Puts numbers in, drops the branches that they rule out, and calls every function by its bare name."""

    def __init__(self, known: Mapping[str, float]) -> None:
        self._known, self._numbers = known, {"inf": math.inf, "nan": math.nan}

    def define(self, assignment: Tree) -> None:
        target, value = assignment.targets[0], ast.literal_eval(assignment.value)
        names, values = (target.elts, value) if hasattr(target, "elts") else ([target], [value])
        self._numbers |= {name.id: one for name, one in zip(names, values, strict=True)}

    def visit_Name(self, node: Tree) -> Tree:
        return ast.Constant(self._numbers[node.id]) if node.id in self._numbers else node

    def visit_Attribute(self, node: Tree) -> Tree:
        return ast.Constant(self._known[node.attr]) if node.attr in self._known else node

    def visit_Call(self, node: Tree) -> Tree:
        name = getattr(node.func, "attr", None) or node.func.id
        given = [node.func.value] if name == "copy" else node.args
        return ast.Call(ast.Name(name), [self.visit(a) for a in given if getattr(a, "id", "") != "model"], [])

    def visit_BinOp(self, node: Tree) -> Tree:
        return combined(self.visit(node.left), node.op, self.visit(node.right))

    def visit_Compare(self, node: Tree) -> Tree:
        self.generic_visit(node)
        match node:
            case ast.Compare(ast.Constant(a), [sign], [ast.Constant(b)]):
                return ast.Constant(_COMPARED[type(sign)](a, b))
        return node

    def visit_BoolOp(self, node: Tree) -> Tree:
        """Fold an `and` whose first operand is known. `or` is not supported."""
        self.generic_visit(node)
        first, second = node.values
        return (second if first.value else first) if isinstance(first, ast.Constant) else node

    def visit_If(self, node: Tree) -> Tree:
        self.generic_visit(node)
        return (
            (node.body if node.test.value else node.orelse) if isinstance(node.test, ast.Constant) else node
        )

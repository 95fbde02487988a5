"""From a text to `Equations`: what each line defines, and what each name stands for."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import MAX_ORDER
from nlss_algo.model.equations.dead_times import delays_on_inputs
from nlss_algo.model.equations.equations import Equations, Unknown
from nlss_algo.model.equations.functions import power
from nlss_algo.model.equations.graph import (
    CONSTANT,
    INPUT,
    STATE,
    WITH_MEMORY,
    Node,
    Value,
    apply,
    derivative,
    moves,
    nodes_of,
    reads,
    rewrite,
    substitute,
)
from nlss_algo.model.equations.syntax import Statement, Token, statements

_LONGEST_CHAIN = 100  # definitions that each need the next one
_UNIT = re.compile(r"\[([^\[\]]*)\]\s*$")
_CHANNEL = re.compile(r"([uy])([0-9]+)")
_KINDS_OF_LINE = "Write x' = …, name = …, a bound such as a > 0, or a guess such as a ~ 2."


def parse(text: str, inputs: Sequence[str], outputs: Sequence[str]) -> Equations:
    """The equations of a rig with channels of these names. A mistake raises an error that points at it."""
    equations = delays_on_inputs(_Text(text, inputs, outputs).equations())
    if not equations.slopes:
        raise NlssError("No output reads a state, so the equations have no dynamics. Write, say, y1 = x.")
    return equations


def plain_name(name: str) -> str:
    """A channel's name without its spaces and marks, so that Heater_1 and Heater1 both find "Heater 1"."""
    return re.sub(r"[\W_]", "", name)


def _token(value: Value, op: str = "name") -> Token | None:
    return value.key if type(value) is Node and value.op == op else None


def _names(*values: Value) -> list[Token]:
    return [node.key for node in nodes_of(values) if node.op == "name"]


class _Text:
    def __init__(self, text: str, inputs: Sequence[str], outputs: Sequence[str]) -> None:
        self._channels = {"u": inputs, "y": outputs}
        self._inputs = tuple(Node("input", key=i, reads=INPUT) for i in range(len(inputs)))
        # A definition is its token and its right side; or, if it has to be solved, left less right.
        self._definitions: dict[str, tuple[Token, Value, bool]] = {}
        self._resolved: dict[str, Value] = {}
        self._pending: list[str] = []
        self._states: dict[str, Node] = {}
        self._unknowns: dict[str, Unknown] = {}
        self._first_use: dict[str, Token] = {}
        self._described: dict[str, Token] = {}
        self._lines = lines = list(statements(text))
        described = (part for line in lines if line.signs != ("=",) for part in line.parts)
        self._declared = {token.text for part in described for token in filter(None, map(_token, part))}
        equalities = [line for line in lines if "=" in line.signs]
        for line in sorted(equalities, key=lambda line: self._defined_by(line) is None):
            self._define(line)
        # As in e^x. A name e that occurs in any other way is a constant.
        nodes = nodes_of(value for line in lines for part in line.parts for value in part)
        bases = {node.arguments[0] for node in nodes if node.op == "power"}
        self._euler = all(node in bases for node in nodes if node.op == "name" and node.key.text == "e")

    def _defined_by(self, line: Statement) -> Token | None:
        """The name on the left, unless the line has to be solved for a derivative."""
        if line.signs != ("=",) or any(len(part) > 1 for part in line.parts):
            raise line.start.error("An equation has one '=' and no commas. Give each its own line.")
        token = _token(line.parts[0][0])
        if token and not token.primes and self._channel("u", token.text) is not None:
            return None if any(name.primes for name in _names(line.parts[1][0])) else token
        return token

    def _define(self, line: Statement) -> None:
        (left,), (right,) = line.parts
        if _token(left, "initial"):
            return
        token = self._defined_by(line)
        solved = token is None
        if token is None:
            free = [one for one in _names(left, right) if one.primes and one.text not in self._definitions]
            if not free:
                raise line.start.error("The left side must be one name, or hold a derivative such as x'.")
            token = max(free, key=lambda one: one.primes)
        if token.text in self._definitions:
            earlier = self._definitions[token.text][0].line
            raise token.error(f"'{token.text}' is also defined in line {earlier}. Remove one of the two.")
        if token.text[0] == "u" and _CHANNEL.fullmatch(token.text) and self._channel("u", token.text):
            raise token.error(f"'{token.text}' is an input, so it cannot be defined. Choose another name.")
        self._definitions[token.text] = token, left - right if solved else right, solved
        for order in range(token.primes):
            self._states[token.text + "'" * order] = Node("state", key=token.text + "'" * order, reads=STATE)
        if len(self._states) > MAX_ORDER:
            raise token.error(f"The limit is {MAX_ORDER} states, and this line goes beyond it.")

    def _channel(self, side: str, name: str) -> int | None:
        """The number, from 1, of the input ("u") or output ("y") that the name stands for."""
        channels = [plain_name(channel) for channel in self._channels[side]]
        if plain_name(name) in channels:
            return channels.index(plain_name(name)) + 1
        if (
            (match := _CHANNEL.fullmatch(name))
            and match[1] == side
            and 1 <= int(match[2][:9]) <= len(channels)
        ):
            return int(match[2])
        return 1 if name == side and len(channels) == 1 else None

    def equations(self) -> Equations:
        if not self._states:
            raise NlssError(
                "The equations have no state. Give at least one slope, such as x' = (u1 - x)/tau."
            )
        slopes = {
            state: self._named(self._token_of(name), name + "'") for name, state in self._states.items()
        }
        outputs = tuple(self._output(k) for k in range(1, len(self._channels["y"]) + 1))
        helpers = {n: self._named(t, n) for n, (t, _, _) in self._definitions.items() if not t.primes}
        limits: dict[Node, tuple[Value, Value]] = {}
        initial: dict[Node, Value] = {}
        for line in sorted(
            self._lines, key=lambda line: not self._limits_a_state(line) and line.signs != ("=",)
        ):
            if line.signs != ("=",):
                self._describe(line, limits)
            elif token := _token(line.parts[0][0], "initial"):
                initial[self._state(token)] = value = self._value(line.parts[1][0])
                if reads(value) & STATE:
                    raise token.error("An initial value cannot read a state. Leave it out, and it is fitted.")
        equations = Equations(self._inputs, slopes, outputs, (), limits, initial, helpers)
        self._check_inputs(nodes_of(equations.values))
        places = self._first_use | self._described
        order = sorted(self._unknowns, key=lambda name: (places[name].line, places[name].column))
        return replace(equations, unknowns=tuple(self._unknowns[name] for name in order))

    def _token_of(self, state: str) -> Token:
        return self._definitions[state.rstrip("'")][0]

    def _state(self, token: Token) -> Node:
        if token.spelled not in self._states:
            raise token.error(
                f"'{token.spelled}' is not a state. Give its slope, as in {token.spelled}' = …."
            )
        return self._states[token.spelled]

    def _output(self, number: int) -> Value:
        channel = self._channels["y"][number - 1]
        names = [name for name in self._definitions if self._channel("y", name) == number]
        names = names or [
            n for n in self._definitions if plain_name(n).lower() == plain_name(channel).lower()
        ]
        if not names:
            example = f"y{number} = {next(iter(self._states))}"
            raise NlssError(f"No line defines the output '{channel}'. Add one, such as {example}.")
        name = f"y{number}" if f"y{number}" in names else names[0]
        return self._named(self._definitions[name][0], name)

    def _value(self, raw: Value, placeholder: Node | None = None) -> Value:
        def resolved(node: Node, arguments: list[Value]) -> Value | None:
            if node.op == "initial":
                raise node.key.error(f"{node.key.spelled}(0) can stand only on the left, alone.")
            if node.op == "name":
                is_sought = placeholder is not None and node.key.spelled == placeholder.key
                return placeholder if is_sought else self._named(node.key, node.key.spelled)
            if node.op == "power":
                return power(*arguments)
            if node.op == "delay":
                if moves(arguments[1]) or not (reads(arguments[1]) or arguments[1] >= 0):
                    raise node.key.error("A dead time must be a constant, and cannot be negative.")
                return Node("delay", tuple(arguments), node.key) if moves(arguments[0]) else arguments[0]
            return None

        return rewrite([raw], resolved)[0]

    def _named(self, token: Token, name: str) -> Value:
        """What a name stands for, or one of its derivatives."""
        if name in self._states:
            return self._states[name]
        if name not in self._resolved:
            if name in self._pending:
                circle = " needs ".join([*self._pending[self._pending.index(name) :], name])
                raise token.error(f"These definitions go in a circle: {circle}. Solve them for one name.")
            if len(self._pending) > _LONGEST_CHAIN:
                raise token.error(f"More than {_LONGEST_CHAIN} definitions each need the next. Join some.")
            self._pending.append(name)
            self._resolved[name] = value = self._meaning(token, name)
            self._pending.pop()
            if not all(math.isfinite(one) for n in nodes_of([Node("", (value,))]) for one in _numbers(n)):
                raise token.error(f"'{name}' holds a division by 0, or a number that is too large.")
        return self._resolved[name]

    def _meaning(self, token: Token, name: str) -> Value:
        base = name.rstrip("'")
        if base in self._definitions:
            defined, raw, solved = self._definitions[base]
            if name != defined.spelled:
                return self._time_derivative(token, self._named(token, name[:-1]))
            return self._solved(defined, raw) if solved else self._value(raw)
        if name != base:
            raise token.error(f"Nothing defines {name}. Only a state has a slope; an input's is not known.")
        if name not in self._declared and (number := self._channel("u", name)):
            return self._inputs[number - 1]
        if name not in self._declared and (number := self._channel("y", name)):
            return self._output(number)
        if match := _CHANNEL.fullmatch(name):
            side, count = {"u": "input", "y": "output"}[match[1]], len(self._channels[match[1]])
            raise token.error(f"'{name}' is no constant's name, and the data have {count} {side}(s).")
        if name in ("t", "time") and name not in self._declared:
            raise token.error("The equations cannot read the clock. Record what changes as an input.")
        if name not in self._declared and (name in ("pi", "π") or (name == "e" and self._euler)):
            return math.e if name == "e" else math.pi
        self._first_use[name] = token
        self._unknowns[name] = Unknown(Node("constant", key=name, reads=CONSTANT))
        return self._unknowns[name].leaf

    def _solved(self, token: Token, balance: Value) -> Value:
        sought = Node("state", key=token.spelled, reads=STATE)
        balance = self._value(balance, sought)
        nodes = nodes_of([balance])
        reading = {sought}
        for node in nodes:
            if not reading.isdisjoint(node.arguments):
                reading.add(node)
        if all(node.op in "+-*/" for node in reading - {sought}):
            factor = derivative([balance], {sought: 1.0})[0]
            if factor != 0 and sought not in nodes_of([factor]):
                return apply("/", -substitute([balance], {sought: 0.0})[0], factor)
        raise token.error(f"This line cannot be solved for {token.spelled}. Write it as {token.spelled} = ….")

    def _time_derivative(self, token: Token, value: Value) -> Value:
        nodes = nodes_of([value])
        if reads(value) & INPUT or any(node.op in WITH_MEMORY for node in nodes):
            raise token.error(f"{token.spelled} would need the slope of an input, which is not known.")
        states = [node for node in nodes if node.op == "state"]
        return derivative([value], {state: self._named(token, state.key + "'") for state in states})[0]

    def _limits_a_state(self, line: Statement) -> bool:
        return any(self._is_state(part) for part in line.parts)

    def _is_state(self, part: tuple[Value, ...]) -> bool:
        return all((token := _token(value)) and token.spelled in self._states for value in part)

    def _describe(self, line: Statement, limits: dict[Node, tuple[Value, Value]]) -> None:
        """A guess, bounds, or a name alone. Its comment may give the constant's meaning and [unit]."""
        named = [k for k, part in enumerate(line.parts) if all(map(_token, part))]
        free = [k for k in named if line.parts[k][0].key.text not in self._definitions]
        places = [k for k in named if self._is_state(line.parts[k])] or free or named
        place = 1 if len(line.parts) == 3 else places[0] if places else -1
        others = [(k, part) for k, part in enumerate(line.parts) if k != place]
        is_guess = line.signs == ("~",) and place == 0
        rising, falling = (all(sign[0] == way for sign in line.signs) for way in "<>")
        if place not in named or len(line.parts) > 3 or not (is_guess or rising or falling):
            raise line.start.error(f"This line is not understood. {_KINDS_OF_LINE}")
        ends: list[Value] = [-math.inf, math.inf]
        for k, part in others:
            ends[(k > place) == rising] = end = self._value(part[0])
            if len(part) > 1 or moves(end):
                raise line.start.error("A bound or a guess is one value that stays the same during a run.")
        for token in (value.key for value in line.parts[place]):
            if token.spelled in self._states and not is_guess:
                low, high = limits.get(self._states[token.spelled], (-math.inf, math.inf))
                limits[self._states[token.spelled]] = (
                    low if ends[0] == -math.inf else ends[0],
                    high if ends[1] == math.inf else ends[1],
                )
            else:
                self._describe_constant(token, ends, is_guess, line.comment)

    def _describe_constant(self, token: Token, ends: list[Value], is_guess: bool, comment: str) -> None:
        name = token.spelled
        if name in self._definitions and not reads(self._resolved.get(name, self._inputs[0])):
            return  # a constant that was fixed keeps its line of bounds
        if name not in self._unknowns:
            cause = "is defined by an equation" if token.text in self._definitions else "is in no equation"
            raise token.error(f"'{name}' {cause}, so it is no constant to fit. Check its spelling.")
        if any(map(reads, ends)):
            raise token.error("The bounds and the guess of a constant must be known numbers.")
        old = self._unknowns[name]
        if is_guess:
            new = replace(old, guess=ends[0])
        else:
            new = replace(old, low=max(old.low, ends[0]), high=min(old.high, ends[1]))
        if not new.low < new.high:
            raise token.error(f"The bounds leave no value for '{name}'. To fix it, write {name} = ….")
        if new.guess is not None and not new.low <= new.guess <= new.high:
            raise token.error(f"The guess for '{name}' lies outside its bounds. Change one of them.")
        if comment:
            unit = _UNIT.search(comment)
            new = replace(new, unit=unit[1].strip() if unit else "", meaning=_UNIT.sub("", comment).strip())
        self._unknowns[name] = new
        self._described.setdefault(name, token)

    def _check_inputs(self, nodes: list[Node]) -> None:
        """Refuse a text that uses no input, or misspells one so that it becomes a constant."""
        unused = [i for i, leaf in enumerate(self._inputs) if leaf not in nodes]
        for i in unused:
            channel = self._channels["u"][i]
            for name, token in self._first_use.items():
                if plain_name(name).lower() == plain_name(channel).lower() and name not in self._declared:
                    raise token.error(
                        f"'{name}' would be a constant. For the input '{channel}', write u{i + 1}."
                    )
        if len(unused) == len(self._inputs):
            listed = ", ".join(f"u{i} for '{name}'" for i, name in enumerate(self._channels["u"], 1))
            raise NlssError(f"The equations use no input. Write {listed}.")


def _numbers(node: Node) -> list[float]:
    return [argument for argument in node.arguments if type(argument) is not Node]

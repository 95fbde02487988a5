"""The differential equations of a plain model's path: its resonances, lags and integrators, under its law."""

import numpy as np

from nlss_algo.method.physical.problem import Number
from nlss_algo.method.plain.lines import Chain, Channel, Lines, exp, literal, minus
from nlss_algo.method.plain.shapes import inner_shape
from nlss_algo.method.plain.structure import Law, Site
from nlss_algo.model.equations.graph import Value, apply

_FASTEST = 0.05  # samples: a lag this short is gone within one
_FASTEST_LAW = 0.5  # steps: a nonlinear law is integrated by an explicit method, which a faster one upsets
_SLOWEST = 4.0  # times the longest recording; anything slower is left to an integrator
_PACE = 0.1  # of the longest recording: over this time a slow section passes a signal at about its size
_LEVELS = 3.0  # standard deviations of the input; beyond them a time constant no longer follows the level


def write_sections(text: Lines, chain: Chain, u: Channel, source: str) -> tuple[Value, Value]:
    """Write the chain's slopes.

    Returns the usual size of its last state, and a time that is typical of it.
    """
    record, path = text.record, chain.path
    pace, size, rests = 1 / (_PACE * record.duration * record.tick), u.scale, True
    usual, slowest = (
        np.log([0.5 * record.step, 0.3 * record.duration]),
        np.log(_SLOWEST * record.duration),
    )
    logs = [-float(np.log(pace * record.tick))] * path.integrators
    kinds = ["growth"] * path.unstable + [f"resonance {k}" for k in range(path.resonances)]
    kinds += [f"lag {k}" for k in range(path.lags)] + ["integrator"] * path.integrators
    for k, kind in enumerate(kinds, 1):
        x, (name, _, count) = f"x{k}{u.tag}", kind.partition(" ")
        x = chain.first_state(u.tag) if k == 1 and name == "lag" else x
        if k == 2 and path.site is Site.COUPLING:
            source = inner_shape(text, path, u, source)
        if k == 1:
            force = _first_force(text, chain, u, source, x)
        elif path.law is Law.CASCADE and name == "lag":
            force = f"{_drained(text, u, source)} - {_drained(text, u, x)}"
        else:
            force = f"{source} - {x}"
        if name != "integrator":
            fastest = {"growth": 1.0, "resonance": 1 / 3, "lag": _FASTEST}[name]
            is_bent = path.law is not Law.LINEAR or path.site in (Site.RESTORING, Site.BALANCE)
            if (k == 1 and is_bent) or path.law is Law.CASCADE:
                fastest = _FASTEST_LAW * record.step
            logs.append(text.number(u, kind, Number(usual[0], usual[1], (np.log(fastest), slowest))))
            time = record.tick * exp(logs[-1])
        if name == "growth":
            rate = text.constant("growth", u, 1 / time, "1/s", "rate of growth")
            text.lines.append(f"{x}' = {rate}*({source} + {x})")
            size, rests = size / (1 + pace * time), False
        elif name == "resonance":
            damping = exp(text.number(u, f"damping {count}", Number(-3.0, 1.0, (-7.0, 5.0))))
            omega = text.constant(f"omega{k}", u, 1 / time, "rad/s", "natural frequency")
            zeta = text.constant(f"damping{k}", u, damping, "", "damping ratio")
            pull = f"{x}'"
            if k == 1 and path.site is Site.DAMPING:
                pull = f"{omega}*{inner_shape(text, path, u, f'{pull}/{omega}')}"
            text.lines.append(f"{x}'' = {omega}^2*({force}) - 2*{zeta}*{omega}*{pull}")
            passed = 1 + pace * time * (2 * damping + pace * time)
            speed = size / time / apply("sqrt", passed * (1 + 4 * damping * damping))
            chain.states.append((f"{x}'", speed, False))
            size = size / passed
        elif name == "lag":
            varies = path.law.varies and (k == 1 or path.law is Law.CASCADE)
            meaning = (
                "scale of a time constant that varies with the operating point" if varies else "time constant"
            )
            lag = text.constant(f"lag{int(count) + 1}", u, time, "s", meaning)
            lag = _varied(text, chain, u, time, lag, force, x) if k == 1 else lag
            text.lines.append(f"{x}' = ({force})/{lag}")
            size = size / (1 + pace * time)
        else:
            text.lines += [f"{x}' = {source}"] * (source != f"{x}'")
            size, rests = size / pace, False
        chain.states.append((x, size, rests))
        source = x
    return size, record.tick * exp(sum(logs) / len(logs))


def _drained(text: Lines, u: Channel, x: str) -> str:
    """The outflow at the level `x`. The two are equal at the largest measured input."""
    exponent = f"outflow_exponent{u.tag}"
    if exponent not in text.constants:
        number = text.number(u, "outflow", Number(-1.0, 1.0, (-1.5, 1.5)))
        text.constant("outflow_exponent", u, exp(number), "", "exponent of the outflow or the loss")
    reach = literal(max(abs(u.level(u.low)), abs(u.level(u.high))), u.scale)
    return f"{reach}*signed_power({x}/{reach}, {exponent})"


def _first_force(text: Lines, chain: Chain, u: Channel, source: str, x: str) -> str:
    """What drives the first state `x`, less what pulls it back."""
    path = chain.path
    if path.site is Site.RESTORING:
        return f"{source} - {inner_shape(text, path, u, x)}"
    if path.site is Site.BALANCE:
        return inner_shape(text, path, u, text.helper("difference", u, f"{source} - {x}"))
    if path.law.drains:
        return f"{source} - {_drained(text, u, x)}"
    if path.law is Law.SINE:
        size = u.scale * exp(text.number(u, "weight", Number(0.0, 2.5, (-3.0, 6.0), idle=1.2)))
        weight = text.constant("weight", u, size, u.unit, "input that holds the pendulum at 90°")
        return f"{source} - {weight}*sin({x}/{weight})"
    if path.law is Law.CUBE:
        size = u.scale * exp(text.number(u, "hardening", Number(-1.0, 2.0, (-4.0, 6.0), idle=1.2)))
        hardening = text.constant(
            "hardening", u, size, u.unit, "deflection that takes twice the linear force"
        )
        return f"{source} - {x} - {hardening}*({x}/{hardening})^3"
    if not path.law.has_partner:
        return f"{source} - {x}"
    other, moved = u, chain.drive
    if path.partner != path.input:
        other = text.channel(path.partner, u.label, u.tag, f"{{u{path.partner + 1}}}")
        moved = f"({minus(f'u{path.partner + 1}', literal(other.offset, other.scale))})"
        value = text.number(u, "cross", Number(-1.0, 1.0)) * (u.scale / other.scale)
        cross = text.constant("cross", u, value, f"{u.unit}/{other.unit}", "gain from the other input")
        source += f" + {cross}*{moved}"
    value = text.number(u, "coupling", Number(-0.4, 0.4, (-3.0, 3.0))) / other.scale
    if path.law is Law.MULTIPLIED:
        coupling = text.constant("coupling", u, value, f"1/{other.unit}", "change of the gain with an input")
        return f"{source} + {coupling}*{moved}*{chain.drive} - {x}"
    meaning = "change of the time constant with an input"
    return f"{source} - {x}*(1 + {text.constant('coupling', u, value, f'1/{other.unit}', meaning)}*{moved})"


def _varied(text: Lines, chain: Chain, u: Channel, time: Value, lag: str, force: str, x: str) -> str:
    """The first time constant, whose constant is named `lag` and has the value `time`, under the law."""
    law, shortest = chain.path.law, _FASTEST_LAW * text.record.step * text.record.tick
    if law is Law.DIRECTION:
        back = apply("max", time * exp(text.number(u, "way back", Number(-1.5, 1.5, (-4.0, 4.0)))), shortest)
        meaning = "time constant after the input has fallen"
        return f"if({force}, {lag}, {text.constant('lag1_back', u, back, 's', meaning)})"
    if law not in (Law.LEVEL, Law.VESSEL):
        return lag
    middle = literal(u.offset, u.scale) if chain.path.has_neutral else "0.0"
    scaled = f"({minus(x, middle)})/{literal(u.scale, u.scale)}"
    level = text.helper("level", u, f"saturation({scaled}, {-_LEVELS}, {_LEVELS})")
    slope, bend = (
        text.constant(f"lag1_{name}", u, text.number(u, name, Number(-size, size, (-3.0, 3.0))), "", meaning)
        for name, size, meaning in (
            ("slope", 0.5, "slope of the time constant's logarithm against the level"),
            ("bend", 0.1, "curvature of the time constant's logarithm against the level"),
        )
    )
    return f"max({lag}*exp({level}*({slope} + {bend}*{level})), {shortest:.3g})"

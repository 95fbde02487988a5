"""The text of each shape that a signal of a plain model may pass through."""

from dataclasses import replace

import numpy as np

from nlss_algo.method.physical.problem import Number
from nlss_algo.method.plain.lines import Channel, Lines, exp, literal, minus
from nlss_algo.method.plain.structure import Path, Shape, Site
from nlss_algo.model.equations.graph import Value

CHORD = 1.5  # a curve keeps the slope 1 between ± this many standard deviations, so it leaves the gain alone
_FAR = 100.0  # times the measured range


def inner_shape(text: Lines, path: Path, u: Channel, signal: str) -> str:
    """The signal behind the path's inner shape. It is in the input's unit, and spans about as much."""
    assert path.site is not None
    name = path.site.name.lower()
    of = replace(u, label=f"{u.label} {name}", tag=f"_{name}{u.tag}", offset=u.offset * path.has_neutral)
    if path.site in (Site.DAMPING, Site.BALANCE):  # these are 0 at rest
        of = replace(of, offset=0.0, low=(u.low - u.high) / 2, high=(u.high - u.low) / 2)
    return text.helper("bent", of, shaped(text, path.inner, signal, of, "0.0"))


def shaped(text: Lines, shape: Shape, signal: str, of: Channel, neutral: str, open_end: int = 0) -> str:
    """The signal behind the shape, which leaves the value `neutral` where it is.

    A dead zone and a power law give 0 there instead.
    """
    moved = minus(signal, neutral)
    match shape:
        case Shape.DEAD_ZONE:
            width = text.constant(
                "dead_zone", of, text.size(of, "dead zone"), of.unit, "dead zone, to either side"
            )
            return f"deadzone({moved}, {width})"
        case Shape.POWER:
            number = text.number(of, "exponent", Number(-1.0, 1.0, (-1.3, 1.3)))
            exponent = text.constant("exponent", of, exp(number), "", "exponent of the power law")
            ends = [f"abs({minus(literal(of.level(end), of.scale), neutral)})" for end in (of.low, of.high)]
            reach = text.helper("reach", of, f"max({', '.join(ends)})")
            return f"{reach}*signed_power(({moved})/{reach}, {exponent})"
        case Shape.KINK:
            number = text.number(of, "corner", Number(of.low / 2, of.high / 2, (of.low, of.high)))
            corner = text.constant(
                "corner", of, of.level(number), of.unit, "where the slope changes", of.scale
            )
            number = text.number(of, "steeper", Number(-2.0, 2.0, (-7.0, 7.0)))
            ratio = text.constant(
                "slope_ratio", of, exp(number), "", "slope above the corner, over that below it"
            )
            return f"{signal} + ({ratio} - 1)*(max({signal}, {corner}) - max({neutral}, {corner}))"
        case Shape.SATURATION:
            ends = corners(
                text, of, "saturation", (of.low, of.high), 0.3, of.offset, of.scale, of.unit, open_end
            )
            return f"saturation({signal}, {', '.join(ends)})"
        case Shape.BACKLASH:
            play = text.constant("play", of, text.size(of, "backlash"), of.unit, "backlash, to either side")
            return f"backlash({signal}, {play})"
        case Shape.STICTION:
            short, least = (text.size(of, name, threshold=True) for name in ("short", "jump"))
            play = text.constant("play", of, short, of.unit, "stiction: the gap that is left after a slip")
            jump = text.constant("jump", of, least, of.unit, "stiction: the smallest slip")
            return f"stiction(backlash({signal}, {play}), {jump})"
        case Shape.HYSTERESIS:
            value = text.number(of, "share", Number(0.0, 1.0, linear=True))
            share = text.constant(
                "share", of, value, "", "hysteresis: the share of the input that it affects"
            )
            width = text.constant(
                "trail", of, text.size(of, "trail"), of.unit, "hysteresis: its width, to either side"
            )
            return f"{signal} + {share}*(hysteresis({signal}, {width}) - {signal})"
        case Shape.LAG:
            step, longest = np.log([text.record.step, text.record.duration])
            kind = Number(step, (step + longest) / 2, (step - 1, longest), idle=0.0)
            time = text.record.tick * exp(text.number(of, "actuator", kind))
            lag = text.constant("actuator_lag", of, time, "s", "time constant")
            text.followers[state := f"actuator{of.tag}"] = command = text.helper("command", of, signal)
            text.lines.append(f"{state}' = ({command} - {state})/{lag}")
            return state
        case Shape.RATE_LIMIT:
            rate, unit = text.size(of, "rate limit", idle=1.0) / text.record.tick, f"{of.unit}/s"
            return f"ratelimit({signal}, {text.constant('fastest', of, rate, unit, 'rate limit')})"
    bent = signal
    for k in range((shape is Shape.CURVE) + 2 * (shape is Shape.FINE_CURVE)):
        curve = replace(of, label=f"{of.label} curve {k}")
        height, width, center = bend(text, curve, str(k + 1), of.scale, of.unit)
        ends = [literal(of.level(end), of.scale) for end in (CHORD, -CHORD)]
        here, zero, upper, lower = (f"tanh(({at} - {center})/{width})" for at in (signal, neutral, *ends))
        chord = text.helper(f"chord{k + 1}", of, f"({upper} - {lower})/({minus(*ends)})")
        bent += f" + {height}*({here} - {zero} - {chord}*({moved}))"
    return bent


def corners(
    text: Lines,
    of: Channel,
    name: str,
    span: tuple[float, float],
    share: float,
    offset: float,
    scale: Value,
    unit: str,
    open_end: int = 0,
) -> list[str]:
    """A lower and an upper limit, usually within a `share` of the scaled `span` from its ends.

    One that the data do not reach is no constant, but a number far out.
    """
    low, high = span
    width, middle = high - low or 1.0, (low + high) / 2
    kinds = {
        "from": Number(low, low + share * width, (low - 10 * width, middle)),
        "to": Number(high - share * width, high, (middle + 1e-3, high + 10 * width)),
    }
    size = scale if isinstance(scale, float) else 0.0
    far = {"from": low - _FAR * width} if open_end < 0 else {"to": high + _FAR * width} if open_end else {}
    return [
        literal(offset + size * far[end], size)
        if end in far
        else text.constant(
            f"{name}_{end}",
            of,
            offset + scale * text.number(of, f"{name} {end}", kind),
            unit,
            f"{side} limit",
            size,
        )
        for (end, kind), side in zip(kinds.items(), ("lower", "upper"), strict=True)
    ]


def bend(text: Lines, of: Channel, number: str, height: Value, unit: str) -> tuple[str, str, str]:
    """The height, width and center of a tanh curve."""
    span = of.high - of.low or 1.0
    # A bend that ends within the measured range leaves a slope beyond it that the data have shown.
    softest, beyond = (1.5, 0.0) if of.unbounded else (-0.7, span / 2)
    steepness = text.number(of, "steepness", Number(max(softest, 0.3), 2.3, (softest, 4.0)))
    center = text.number(of, "center", Number(of.low, of.low + span, (of.low - beyond, of.high + beyond)))
    amplitude = text.number(of, "amplitude", Number(-1.0, 1.0, linear=True))
    return (
        text.constant(f"height{number}", of, height * amplitude, unit, "height of a tanh term of the curve"),
        text.constant(
            f"width{number}",
            of,
            of.scale * span * exp(-steepness),
            of.unit,
            "width of a tanh term of the curve",
        ),
        text.constant(
            f"center{number}",
            of,
            of.level(center),
            of.unit,
            "center of a tanh term of the curve",
            of.scale,
        ),
    )

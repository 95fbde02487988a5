"""Find the block structure of a fitted network, from the saved model alone.

The network is simulated on a probe signal. Two kinds of block model are fitted to its response: one curve
between filters, and one curve in feedback. The lowest order that matches the network well enough is kept.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.parallel import single_threaded_blas
from nlss_algo.base.progress import Progress
from nlss_algo.explain.estimate import Estimate, estimate
from nlss_algo.explain.modes import modes_of
from nlss_algo.explain.operating_point import settle, typical_inputs
from nlss_algo.explain.structure.chain import Chain, fit_chain, refit_chain
from nlss_algo.explain.structure.diagram import Diagram, Layout, Part
from nlss_algo.explain.structure.fitting import Filter, rms
from nlss_algo.explain.structure.loop import Loop, fit_loop
from nlss_algo.explain.structure.probe import Probe, probe_of
from nlss_algo.explain.structure.shapes import corners_of, power_of
from nlss_algo.model.model import Block, BlockKind, Model

_MAX_ORDER = 5  # of each filter; polynomials of a higher order lose too many digits
_UNSEEN = 0.5  # a mismatch of this share of the model's error is negligible: it adds an eighth to that error
# Blocks may differ from the network by this multiple of the network's own RMS error. The network itself
# differs from the rig by that error on its data, and by more on a new input.
_AS_GOOD = 2.0
# Bounds on the blocks' mismatch, as shares of a linear model's. The smaller is always good enough, and the
# larger is never to be exceeded, however noisy the data.
_LEFT = (0.01, 1 / 3)
_NO_WORSE = 1.5  # while no chain is good enough, one of a lower order may be this much worse
_DRAWN = (0.002, 0.998)  # the quantiles between which a curve rests on enough samples
_found: WeakKeyDictionary[Model, Diagram] = WeakKeyDictionary()


def find_structure(model: Model, progress: Progress) -> Diagram:
    """A plain or linear model's blocks at once; a network's after some seconds, but only the first time."""
    if model not in _found:
        _found[model] = _structure(model, progress)
    return _found[model]


@single_threaded_blas()
def _structure(model: Model, progress: Progress) -> Diagram:
    if model.is_typed:
        return Diagram(Layout.EQUATIONS)
    if model.blocks:
        return Diagram(Layout.PLAIN, _own_parts(model))
    if model.system.is_linear:
        return Diagram(Layout.LINEAR, _own_parts(model))
    probe = (
        probe_of(model) if len(model.inputs) == len(model.outputs) == 1 and model.observer is None else None
    )
    return Diagram(Layout.NOT_SEARCHED) if probe is None else _search(model, probe, progress)


def _own_parts(model: Model) -> tuple[Part, ...]:
    linear = settle(model, typical_inputs(model)).linear
    pairs = np.ndindex(len(model.outputs), len(model.inputs))
    blocks = model.blocks or [Block(BlockKind.LINEAR, o, i, model.order) for o, i in pairs]
    parts = []
    for k, block in enumerate(blocks):
        part = Part(block)
        if block.kind is BlockKind.LINEAR and block.input is not None:
            modes = modes_of(linear.path(block.input, block.output))
            part = Part(block, modes.rates, modes.integrators, modes.dead_time + model.delays[block.input])
        elif block.limits is not None:
            drawn = [draw.blocks[k].limits for draw in model.draws if len(draw.blocks) == len(blocks)]
            low, high = (estimate(block.limits[side], [one[side] for one in drawn if one]) for side in (0, 1))
            part = Part(block, limits=(low, high))
        parts.append(part)
    return tuple(parts)


def _search(model: Model, probe: Probe, progress: Progress) -> Diagram:
    error, most = float(model.residual_rms[0]), min(model.order, _MAX_ORDER)
    filters = [Filter.fitted(probe.u, probe.y, n, n + 1) for n in range(1, min(model.order, 2 * most) + 1)]
    missed = [rms(probe.y - one(probe.u)) for one in filters]
    for one, mismatch in zip(filters, missed, strict=True):
        if mismatch <= _UNSEEN * error:
            return Diagram(Layout.LINEAR, _delayed(model, [_filter_part(one)]), mismatch)
    enough = float(np.clip(_AS_GOOD * error, _LEFT[0] * min(missed), _LEFT[1] * min(missed)))

    tried: list[Chain | Loop] = []
    for order in range(1, most + 1):
        progress.report(0.05 * order, "Looking for a curve in feedback")
        tried.append(fit_loop(probe, order, progress))
        if tried[-1].error <= enough:
            break
    starts = [((0, most), probe.u), ((most, 0), probe.y), ((most, most), probe.inner)]
    for k, (orders, inner) in enumerate(starts):
        progress.report(0.3 + 0.2 * k, "Looking for a curve between filters")
        if 0 in orders or all(one.error > enough for one in tried):
            chain = fit_chain(probe, orders, inner, progress)
            tried.append(_reduced(probe, chain, enough, progress) if chain.error < min(missed) / 2 else chain)
    good = [one for one in tried if one.error <= enough]
    if not good:
        return Diagram(Layout.NONE, (), min(*missed, *(one.error for one in tried)))
    best = min(
        good, key=lambda one: (one.forward.order if isinstance(one, Loop) else sum(one.orders), one.error)
    )
    layout, parts = _loop_parts(probe, best) if isinstance(best, Loop) else _chain_parts(probe, best)
    return Diagram(layout, _delayed(model, parts), best.error)


def _reduced(probe: Probe, chain: Chain, enough: float, progress: Progress) -> Chain:
    """Lower the order one step at a time. This also rescues a fit that spare poles had misled."""
    while sum(chain.orders) > 1:
        first, second = chain.orders
        fewer = [orders for orders in ((first - 1, second), (first, second - 1)) if min(orders) >= 0]
        best = min((refit_chain(probe, chain, orders, progress) for orders in fewer), key=lambda c: c.error)
        if best.error > (enough if chain.error <= enough else _NO_WORSE * chain.error):
            break
        chain = best
    return chain


def _filter_part(one: Filter) -> Part:
    poles = np.roots(one.a).astype(complex)
    poles = poles[(poles.imag >= 0) & (poles != 0)]
    rates = np.log(poles.real + 1j * np.abs(poles.imag))
    return Part(Block(BlockKind.LINEAR, 0, 0, one.order), rates[np.argsort(-rates.real)])


def _delayed(model: Model, parts: list[Part]) -> tuple[Part, ...]:
    first = next(part for part in parts if part.block.kind is BlockKind.LINEAR)
    return tuple(replace(part, dead_time=model.delays[0]) if part is first else part for part in parts)


def _gain_ratio(top: Array, bottom: Array, passed: Filter) -> float:
    """The ratio of two polynomials in z⁻¹, at the lowest frequency that the filter `passed` lets through."""
    back = np.exp(-1j * np.pi * np.append(0, np.geomspace(1e-4, 1, 200)))
    height = np.abs(np.polyval(passed.b[::-1], back) / np.polyval(passed.a[::-1], back))
    at = back[np.argmax(height > 0.02 * height.max())]
    ratio = np.polyval(top[::-1], at) / np.polyval(bottom[::-1], at)
    return float(np.copysign(abs(ratio), ratio.real))


def _grid(signal: Array) -> Array:
    low, high = np.quantile(signal, _DRAWN)
    return np.linspace(low, high, 101)


def _chain_parts(probe: Probe, chain: Chain) -> tuple[Layout, list[Part]]:
    """The chain's blocks. A filter ahead of the curve gets gain 1; in a Wiener model, the curve slope 1."""
    z = _grid(chain.first(probe.u))
    height = chain.curve(z) - chain.curve(np.zeros(1))
    slopes = np.gradient(height, z)
    steep = float(np.quantile(np.abs(slopes), 0.8) * np.sign(slopes.sum())) or 1.0
    if chain.second.order:
        gain = _gain_ratio(chain.first.b, chain.first.a, chain.first)
        x, y = probe.rest_input + z / gain, height / steep / gain
        y = y + (probe.rest_input if chain.first.order or x.min() * x.max() > 0 else -np.interp(0, x, y))
    else:
        gain = chain.second.b[0]
        x, y = probe.rest_output + z * steep * gain, probe.rest_output + height * gain
    curve = np.column_stack([x, y])[np.argsort(x)]
    kind, limits = corners_of(curve, not chain.first.order)
    middle = Part(
        Block(kind, 0, 0 if chain.second.order else None, 0, limits, curve),
        limits=limits and (Estimate(limits[0]), Estimate(limits[1])),
        shape="" if limits else power_of(curve),
    )
    first, second = ([_filter_part(one)] * (one.order > 0) for one in (chain.first, chain.second))
    layout = Layout.WIENER_HAMMERSTEIN if first and second else Layout.WIENER if first else Layout.HAMMERSTEIN
    return layout, [*first, middle, *second]


def _loop_parts(probe: Probe, loop: Loop) -> tuple[Layout, list[Part]]:
    y = _grid(probe.y)
    as_input = _gain_ratio(np.append(0, loop.back), loop.forward.b, loop.forward)
    curve = np.column_stack([probe.rest_output + y, as_input * loop.curve(y)])
    back = Part(Block(BlockKind.FEEDBACK_CURVE, 0, 0, curve=curve), shape=power_of(curve))
    return Layout.FEEDBACK, [_filter_part(loop.forward), back]

"""Which input should control which output of a rig that has several, and how much their loops interact."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from nlss_algo.base.arrays import Array
from nlss_algo.base.errors import NlssError
from nlss_algo.control.spectrum import contour
from nlss_algo.data.recording import Signal
from nlss_algo.explain.design import exact
from nlss_algo.explain.linear import Linear
from nlss_algo.explain.operating_point import input_range, settle
from nlss_algo.model.model import Model
from nlss_algo.model.start import output_spread

SLOW = 1e-5  # radians a sample; stands for the steady state, which an integrating rig does not have


def channels(model: Model, output: int | str | None, input: int | str | None) -> tuple[int, int | None]:
    """The places of an output and an input that are given by name, or by a number that counts from 1."""
    return (
        0 if output is None else _place(model.outputs, output, "output"),
        None if input is None else _place(model.inputs, input, "input"),
    )


def _place(signals: tuple[Signal, ...], given: int | str, role: str) -> int:
    names = [signal.name.casefold() for signal in signals]
    text = str(given).strip().casefold()
    if text in names:
        return names.index(text)
    if text.isdecimal() and 1 <= int(text[:9]) <= len(signals):
        return int(text) - 1
    known = ", ".join(f"'{signal.name}'" for signal in signals)
    raise NlssError(
        f"The model has no {role} '{str(given)[:40]}'. Give one of {known}, or its number from 1."
    )


def best_input(model: Model, output: int) -> int:
    """The input for this output in the pairing with the largest product of gains.

    An output that the pairing leaves over gets its strongest input.
    """
    if len(model.inputs) == 1:
        return 0
    strength = _strength(model)
    pairs = dict(zip(*linear_sum_assignment(strength, maximize=True), strict=True))
    return int(pairs.get(output, np.argmax(strength[output])))


class Interaction:
    """The interaction of one loop with the others at the inputs `u`, given the best pairing of the others."""

    def __init__(self, model: Model, u: Array, input: int, output: int) -> None:
        strength = _strength(model)
        strength[output, input] = 1e6
        self._outputs, self._inputs = linear_sum_assignment(strength, maximize=True)
        self._own = list(self._outputs).index(output)
        self._model, self._linear = model, exact(settle(model, u).linear)

    def relative_gain(self, omega: float) -> complex:
        """Bristol's relative gain: this loop's gain with the other loops open, over that with them closed."""
        G = _gains(self._model, self._linear, omega)[self._outputs][:, self._inputs]
        return complex(G[self._own, self._own] * np.linalg.pinv(G)[self._own, self._own])


def _gains(model: Model, linear: Linear, omega: float) -> np.ndarray:
    """The response from each input to each output, both over their ranges, at radians a sample."""
    low, high = input_range(model)
    G = linear.at(contour(np.array([omega])))[0] * np.exp(-1j * omega * np.array(model.delays))
    return np.asarray(G * (high - low) / output_spread(model)[:, None])


def _strength(model: Model) -> Array:
    """The gains at three quarters of each input's range, which is clear of dead zones and limits."""
    low, high = input_range(model)
    linear = exact(settle(model, (low + 3 * high) / 4).linear)
    return np.asarray(np.log(np.abs(_gains(model, linear, SLOW)) + 1e-30))

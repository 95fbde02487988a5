"""Adam's step, taken along the principal axes of a matrix's gradients.

The rule is that of "SOAP: Improving and Stabilizing Shampoo using Adam" (Vyas et al., 2024).
States and units are strongly correlated, so plain Adam needs several times as many steps.
"""

import numpy as np

from nlss_algo.base.arrays import Array

_MOMENTUM, _MEMORY = 0.9, 0.99
_RENEWAL = 10  # steps between two updates of the axes


class Soap:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self._mean, self._square, self._steps = np.zeros(shape), np.zeros(shape), 0
        self._spreads = [np.zeros((size, size)) for size in shape]
        self._axes = [np.eye(size) for size in shape]

    def direction(self, gradient: Array) -> Array:
        """The step direction after this noisy gradient.

        Its entries are about 1 if the gradients so far agree.
        """
        self._steps += 1
        for spread, rows in zip(self._spreads, (gradient, gradient.T), strict=True):
            spread += (1 - _MEMORY) * (rows @ rows.T - spread)
        if self._steps < _RENEWAL or self._steps % _RENEWAL == 0:
            self._axes = [np.linalg.eigh(spread)[1] for spread in self._spreads]
        left, right = self._axes
        self._mean += (1 - _MOMENTUM) * (gradient - self._mean)
        self._square += (1 - _MEMORY) * ((left.T @ gradient @ right) ** 2 - self._square)
        size = np.sqrt(self._square / (1 - _MEMORY**self._steps))
        return np.asarray(
            left @ (left.T @ self._mean @ right / (size + 1e-9 * size.max() + 1e-300)) @ right.T
        )

"""Small known systems and their data, written without the package's own simulator."""

from dataclasses import replace

import numpy as np

from nlss_algo.data.recording import Dataset, Recording, Signal
from nlss_algo.model.system import Form, System, Term


def random_system(order=3, inputs=2, outputs=2, f=Form.TANH, g=Form.TANH, units=3, seed=0, radius=0.7):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(order, order))
    A *= radius / np.abs(np.linalg.eigvals(A)).max()
    B, C, D = (rng.normal(size=shape) for shape in ((order, inputs), (outputs, order), (outputs, inputs)))

    def term(form, rows):
        shape = (units, form.row_length(order + inputs))
        if form is Form.MONOMIAL:
            inner = rng.multinomial(3, np.ones(shape[1]) / shape[1], size=units).astype(float)
            return Term("polynomial", form, inner, 0.002 * rng.normal(size=(rows, units)), False)
        inner, weights = 0.4 * rng.normal(size=shape), 0.3 * rng.normal(size=(rows, units))
        return Term("mlp", form, inner, weights, True, smooth=units // 2 * (form is Form.CLIP))

    a, c = 0.1 * rng.normal(size=order), rng.normal(size=outputs)
    return replace(System.linear(A, 0.5 * B, C, D), a=a, c=c, f=term(f, order), g=term(g, outputs))


def plain_term(term, z):
    if term.form is Form.MONOMIAL:
        values = np.prod(z**term.inner, axis=1)
    elif term.form is Form.GAUSSIAN:
        centers, sharpness = np.split(term.inner, 2, axis=1)
        values = np.exp(-((sharpness * (z - centers)) ** 2).sum(axis=1))
    else:
        s = term.inner @ np.append(z, 1.0)
        size = np.abs(s)
        cubic = np.where(size < 1, 2 / 3 - size**2 + size**3 / 2, np.maximum(2 - size, 0) ** 3 / 6)
        mixed = np.where(np.arange(len(s)) < len(s) - term.smooth, np.clip(s, -1, 1), np.tanh(s))
        values = {
            Form.TANH: np.tanh(s),
            Form.HAT: np.maximum(1 - size, 0),
            Form.CUBIC: cubic,
            Form.CLIP: mixed,
        }[term.form]
    return term.weights @ values


def plain_run(system, u, x0=None):
    x, y = np.zeros(system.order) if x0 is None else x0, []
    for row in u:
        z = np.concatenate([x, row])
        y.append(system.C @ x + system.D @ row + system.c + plain_term(system.g, z))
        x = system.A @ x + system.B @ row + system.a + plain_term(system.f, z)
    return np.array(y)


def recording_of(system, samples, seed, noise=0.0):
    """It starts in mid-run, from a state that the identification has to find."""
    rng = np.random.default_rng(seed)
    u = rng.normal(size=(samples + 30, system.B.shape[1]))
    y = plain_run(system, u)[30:]
    return Recording(u[30:], y + noise * rng.normal(size=y.shape))


def dataset_of(system, lengths=(800,), noise=0.0):
    *estimation, validation, test = (
        recording_of(system, samples, seed, noise) for seed, samples in enumerate((*lengths, 500, 500))
    )
    inputs = tuple(Signal(f"u{i}") for i in range(system.B.shape[1]))
    outputs = tuple(Signal(f"y{i}") for i in range(len(system.C)))
    return Dataset(tuple(estimation), (validation,), inputs, outputs, test=(test,))

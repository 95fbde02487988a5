"""Plots of a linear model: its frequency response beside the measured one, and its poles."""

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.quantities import format_quantity
from nlss_algo.data.recording import Dataset
from nlss_algo.workflow.mismatch import WEAK_COHERENCE
from nlss_algo.workflow.results import Response
from nlss_gui.plots.plot import Plot
from nlss_gui.plots.series import Axis, Measure, Series, Style, frequency_axis
from nlss_gui.widgets.controls import shorten
from nlss_gui.widgets.theme import Ink

_MOST_LINES = 1500  # frequencies; more dots only merge, and are slow to draw
_HEADROOM = 2  # times the highest gain that can be believed
_REAL = 1e-9  # a pole with a smaller imaginary part does not oscillate


class ResponsePlots:
    """Gain, phase and coherence from one input to one output."""

    def __init__(self) -> None:
        self.gain = Plot("Frequency response: gain")
        self.phase = Plot("Frequency response: phase")
        self.coherence = Plot("Coherence")

    def clear(self) -> None:
        for plot in (self.gain, self.phase, self.coherence):
            plot.clear()

    def draw(self, response: Response, dataset: Dataset, output: int, source: int) -> None:
        lines = _thinned(np.flatnonzero(response.frequencies > 0))
        rate, x = dataset.sample_rate, frequency_axis(dataset.sample_rate)
        f, pair = response.frequencies[lines] * (rate or 1.0), (lines, output, source)
        measured, modelled = response.measured[pair], response.modelled[pair]
        u, y = dataset.inputs[source], dataset.outputs[output]
        origin = f"From {shorten(u.name)} to {shorten(y.name)}, on the estimation data."

        weak = (
            np.zeros(len(f), bool)
            if response.coherence is None
            else response.coherence[lines, output] < WEAK_COHERENCE
        )
        gain = np.abs(measured)
        # Where the input has no power the measured gain is meaningless, and must not set the scale.
        gain[gain > max(gain[~weak].max(initial=0.0), np.abs(modelled).max()) * _HEADROOM] = np.nan
        gains = _dots(f, gain, weak)
        spreads = (
            ("Noise + distortion", response.distortion, Ink.WARNING),
            ("Noise", response.noise, Ink.NOISE),
        )
        for name, spread, ink in spreads:
            if spread is not None:
                gains.append(Series(name, f, spread[pair], ink, Style.DOTS))
        gains.append(Series("Linear model", f, np.abs(modelled), Ink.LINEAR, bold=True))
        hint = (
            ""
            if response.distortion is None
            else (" Distortion is the share of the output that only a nonlinear model can explain.")
        )
        unit = f"{y.unit}/{u.unit}" if u.unit and y.unit and u.unit != y.unit else ""
        self.gain.draw(x, Axis("Gain", unit, log=True, measure=Measure.GAIN), gains, caption=origin + hint)

        # Noise would send an unwrapped measured phase astray, so it stays within half a turn of the model's.
        phase = np.unwrap(np.angle(modelled))
        near = phase + np.angle(measured * np.conj(modelled))
        phases = [
            *_dots(f, np.degrees(near), weak),
            Series("Linear model", f, np.degrees(phase), Ink.LINEAR, bold=True),
        ]
        self.phase.draw(x, Axis("Phase", "°"), phases, caption=origin)

        self.coherence.setVisible(response.coherence is not None)
        if response.coherence is not None:
            self.coherence.draw(
                x,
                Axis("Coherence"),
                [Series(y.name, f, response.coherence[lines, output])],
                caption="At a coherence of 1, a linear model explains the output fully. Noise and "
                "nonlinearity lower it.",
            )


def draw_poles(plot: Plot, poles: np.ndarray) -> None:
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 181))
    series = [
        Series("Limit of stability", circle.real, circle.imag, Ink.FAINT),
        Series("Poles", poles.real, poles.imag, Ink.LINEAR, Style.CROSSES),
    ]
    caption = "Poles inside the circle are stable. The nearer a pole is to the circle, the slower it is."
    plot.draw(Axis("Real part"), Axis("Imaginary part"), series, caption=caption)


def pole_rows(poles: np.ndarray, sample_rate: float | None) -> tuple[list[str], list[list[str]]]:
    """The headers and rows of a table with one row for each real pole or pair."""
    poles = np.array(sorted(poles[poles.imag >= -_REAL].astype(complex), key=abs, reverse=True))
    s = np.log(np.where(np.abs(poles) > _REAL, poles, _REAL)) * (sample_rate or 1.0)
    times, frequencies = list(-1 / s.real[s.real < 0]), list(np.abs(s) / (2 * np.pi))
    time_unit, frequency_unit = ("s", "Hz") if sample_rate else ("samples", "per sample")
    rows = [
        [
            "Resonance" if paired else "Real pole",
            format_quantity(frequency, frequency_unit, frequencies),
            format_quantity(-one.real / abs(one)) if paired else "",
            format_quantity(-1 / one.real, time_unit, times) if one.real < 0 else "never settles",
        ]
        for one, frequency, paired in zip(s, frequencies, poles.imag > _REAL, strict=True)
    ]
    return ["Kind", "Frequency", "Damping ratio", "Time constant"], rows


def _dots(f: Array, values: Array, weak: np.ndarray) -> list[Series]:
    groups = (("Measured", ~weak, Ink.MEASURED), ("Low coherence", weak, Ink.FAINT))
    return [Series(name, f[at], values[at], ink, Style.DOTS) for name, at, ink in groups if at.any()]


def _thinned(lines: np.ndarray) -> np.ndarray:
    """Thin out the high frequencies, which crowd together on a logarithmic axis."""
    if len(lines) <= _MOST_LINES:
        return lines
    return lines[np.unique(np.geomspace(1, len(lines), 2 * _MOST_LINES).astype(int) - 1)]

"""The units of frequency and gain that the user has asked for. One choice holds for every plot."""

from dataclasses import replace
from enum import Enum

import numpy as np

from nlss_gui.plots.series import Axis, Figure, Measure
from nlss_gui.state.preferences import preferences


class BodeUnit(Enum):
    DECIBELS = "Gain in dB"
    RADIANS = "Frequency in rad/s"

    @property
    def is_chosen(self) -> bool:
        return bool(preferences().value(self.name.lower(), False, bool))

    def choose(self, chosen: bool) -> None:
        preferences().setValue(self.name.lower(), chosen)


def in_chosen_units(figure: Figure) -> Figure:
    if figure.x.measure is Measure.FREQUENCY and BodeUnit.RADIANS.is_chosen:
        figure = replace(
            figure,
            x=replace(figure.x, unit="rad/s" if figure.x.unit == "Hz" else "rad/sample"),
            series=[replace(one, x=2 * np.pi * np.asarray(one.x)) for one in figure.series],
        )
    if figure.y.measure is Measure.GAIN and BodeUnit.DECIBELS.is_chosen:
        with np.errstate(divide="ignore"):
            series = [replace(one, y=20 * np.log10(one.y)) for one in figure.series]
        unit = f"dB re 1 {figure.y.unit}" if figure.y.unit else "dB"
        figure = replace(figure, y=Axis(figure.y.quantity, unit), series=series)
    return figure

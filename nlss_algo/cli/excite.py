"""`nlss excite`: a test signal for the next measurement."""

import json
from collections.abc import Sequence
from dataclasses import replace

import click

from nlss_algo.base.atomic import check_target
from nlss_algo.base.errors import NlssError
from nlss_algo.data.recording import Signal
from nlss_algo.export.signals import TEST_SIGNAL_SUFFIXES, full_scale, save_test_signal, signal_suffix
from nlss_algo.model.model import Model
from nlss_algo.prediction.excitation import InputLimits, Request, design, measured_limits
from nlss_algo.prediction.shapes import Shape
from nlss_algo.project.saved import load_model


@click.command()
@click.argument("model_path", metavar="[MODEL]", required=False)
@click.option(
    "--range",
    "ranges",
    type=(float, float),
    multiple=True,
    metavar="LOW HIGH",
    help="The values that an input may take; one for each input. By default, the model's measured range.",
)
@click.option(
    "--max-rate",
    type=float,
    multiple=True,
    metavar="PER_SECOND",
    help="The fastest change allowed; one for all inputs, or one for each.",
)
@click.option(
    "--output-range",
    "output_ranges",
    type=(float, float),
    multiple=True,
    metavar="LOW HIGH",
    help="Where the predicted output must stay; one for each output. By default, its measured range.",
)
@click.option(
    "--on-off/--any-level",
    default=None,
    help="Whether the inputs take only the two ends of their range. By default, as in the model's data.",
)
@click.option(
    "--settling-time",
    type=float,
    metavar="SECONDS",
    help="The rig's approximate settling time. By default, the model's.",
)
@click.option(
    "--shape",
    type=click.Choice([shape.value for shape in Shape]),
    default=Shape.STAIRCASE.value,
    help="The kind of signal; a staircase unless given.",
)
@click.option(
    "--sample-rate",
    type=float,
    metavar="HZ",
    help="The sample rate. By default the model's, or one that suits the settling time.",
)
@click.option(
    "--duration",
    type=float,
    metavar="SECONDS",
    help="How long the signal lasts. By default, long enough for all its levels.",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Another seed gives another such signal.")
@click.option("--save", metavar="OUT", help="Save the signal as .csv or .wav.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
def excite(
    model_path: str | None,
    ranges: tuple[tuple[float, float], ...],
    max_rate: tuple[float, ...],
    output_ranges: tuple[tuple[float, float], ...],
    on_off: bool | None,
    settling_time: float | None,
    shape: str,
    sample_rate: float | None,
    duration: float | None,
    seed: int,
    save: str | None,
    as_json: bool,
) -> None:
    """Design a signal to play on the rig, from MODEL or from --range and --settling-time."""
    model = load_model(model_path) if model_path else None
    if save:
        signal_suffix(save, TEST_SIGNAL_SUFFIXES)
        check_target(save)
    limits = _limits(model, ranges, max_rate)
    if on_off is not None:
        limits = tuple(replace(one, on_off=on_off) for one in limits)
    request = Request(limits, Shape(shape), settling_time, sample_rate, duration, seed, output_ranges or None)
    signal = design(request, model)
    wav_note = save_test_signal(save, signal.inputs, signal.u, signal.sample_rate) if save else ""
    notes = [*filter(None, [wav_note]), *signal.notes]
    if as_json:
        result = {
            "shape": signal.shape.value,
            "inputs": [one.name for one in signal.inputs],
            "samples": len(signal.u),
            "sample_rate": signal.sample_rate,
            "duration": signal.duration,
            "settling_time": signal.settling_time,
            "wav_full_scale": full_scale(signal.u).tolist() if wav_note else None,
            "notes": notes,
        }
        click.echo(json.dumps(result, indent=2, allow_nan=False))
    else:
        click.echo("\n".join([signal.instruction, *(f"- {note}" for note in notes)]))
    click.echo(f"Saved {save}" if save else "To get the signal, add --save signal.csv.", err=True)


def _limits(
    model: Model | None, ranges: Sequence[tuple[float, float]], rates: Sequence[float]
) -> tuple[InputLimits, ...]:
    if model is None and not ranges:
        raise NlssError("Name a model, or give --range LOW HIGH and --settling-time SECONDS.")
    count = len(model.inputs) if model else len(ranges)
    if len(ranges) not in (0, count) or len(rates) not in (0, 1, count):
        raise NlssError(
            f"There are {count} input(s). Give --range once for each, and --max-rate once or once for each."
        )
    names = [f"u{k + 1}" if count > 1 else "u" for k in range(count)]
    limits = list(measured_limits(model)) if model else [InputLimits(Signal(name), 0, 0) for name in names]
    for k, (low, high) in enumerate(ranges):
        # If the user gives other levels than the two measured ones, the input cannot be on/off.
        same = (low, high) == (limits[k].low, limits[k].high)
        limits[k] = InputLimits(limits[k].signal, low, high, on_off=limits[k].on_off and same)
    if rates:  # nor can an input that has a rate limit
        limits = [replace(one, rate=rates[k % len(rates)], on_off=False) for k, one in enumerate(limits)]
    return tuple(limits)

"""The options that choose data: from the command line to a plan, and from a plan back to arguments."""

import functools
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

import click

from nlss_algo.base.errors import NlssError
from nlss_algo.base.progress import Progress
from nlss_algo.data.excerpt import Excerpt, take_excerpt
from nlss_algo.data.plan import (
    MADE,
    DataPlan,
    Decimate,
    FillGaps,
    Purpose,
    Quirk,
    RemoveDrift,
    Resample,
    SplitAtGaps,
    Step,
    in_order,
)
from nlss_algo.data.recording import Signal
from nlss_algo.data.selection import DETECT, Part, Selection, select, spell_recording, spell_step
from nlss_algo.data.table import ReadOptions
from nlss_algo.model.formulas import formulas_of, with_formula, with_known_formulas
from nlss_algo.model.model import Model
from nlss_algo.readers import read_file

Command = Callable[..., Any]
_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_COUNT, _POSITIVE = click.IntRange(min=0), click.FloatRange(min=0, min_open=True, max=1e30)


def _option(*names: str, help: str, **more: Any) -> click.Option:
    return click.Option(names, help=help, **more)


def _many(*names: str, metavar: str, help: str) -> click.Option:
    return _option(*names, metavar=metavar, multiple=True, help=help)


def _period(_context: click.Context, _parameter: click.Parameter, text: str | None) -> int | None:
    if text is None or text == "auto":
        return None if text is None else DETECT
    if not text.isdecimal():
        raise click.BadParameter("give a whole number of samples, or 'auto'.")
    return int(text)


_READING = [
    _option("--separator", metavar="CHAR", help="Between columns: a character, 'tab' or 'space'."),
    _option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    _option("--header-row", type=_COUNT, metavar="N", help="The line that holds the names; 0 for none."),
    _option("--encoding", metavar="NAME", help="The text encoding, such as cp1252."),
    _option("--time-column", type=_COUNT, metavar="N", help="The column that holds time; 0 for none."),
    _option("--time-unit", metavar="UNIT", help="The time column's unit: ns, us, ms, s, min, h or d."),
    _option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="How dates are written."),
    _option("--first-line", type=click.IntRange(min=1), metavar="N", help="Pass over the data above line N."),
    _option("--last-line", type=click.IntRange(min=1), metavar="N", help="Read nothing below line N."),
    _option("--newest-first", is_flag=True, help="The rows run backwards in time."),
]
_SIGNALS = [
    _many(
        "-u",
        "estimation_u",
        metavar="CH",
        help="An input: a name, else a column number. Can be given several times.",
    ),
    _many(
        "-y",
        "estimation_y",
        metavar="CH",
        help="An output: a name, else a column number. Can be given several times.",
    ),
    _many(
        "--range",
        "estimation_range",
        metavar="A:B",
        help="Use samples A to B-1, from 0. Can be given several times.",
    ),
    _option("--table", metavar="NAME", help="The sheet or group to use, by name or number."),
    _option(
        "--sample-rate",
        type=_POSITIVE,
        metavar="HZ",
        help="The sample rate, in place of the one that the file gives.",
    ),
    _option("--resample", is_flag=True, help="Interpolate the channels onto one even time axis."),
    _option("--resample-rate", type=_POSITIVE, metavar="HZ", help="Resample at this rate."),
    _option("--fill-gaps", type=click.IntRange(min=1), metavar="N", help="Bridge up to N missing samples."),
    _option("--split-at-gaps", is_flag=True, help="Split into recordings where values are missing."),
    _option("--decimate", type=click.IntRange(min=2), metavar="N", help="Filter, and keep every Nth sample."),
    _many(
        "--step",
        metavar="FROM:TO@TIME",
        help="The input made this step. Give it once for each file.",
    ),
    _many(
        "--channel",
        metavar="'NAME = FORMULA'",
        help="Add a channel; end with # [UNIT]. Can be given several times.",
    ),
    _option("--keep-bad-samples", is_flag=True, help="Use dropout codes and spikes as they are."),
    _option(
        "--as-logged",
        type=click.Choice([quirk.value for quirk in Quirk]),
        multiple=True,
        help="Do not correct this fault of the logger. Can be given several times.",
    ),
]
_IDENTIFICATION = [
    *(
        option
        for name in ("validation", "test")
        for option in (
            _many(
                f"--{name}",
                f"{name}_paths",
                metavar="FILE",
                help=f"A file of {name} data. Can be given several times.",
            ),
            _many(
                f"--{name}-range", metavar="A:B", help=f"The {name} samples, of that file or the main one."
            ),
            _many(f"--{name}-u", metavar="CH", help=f"The {name} input, if it is another channel."),
            _many(f"--{name}-y", metavar="CH", help=f"The {name} output, if it is another channel."),
        )
    ),
    _option("--period", metavar="N", callback=_period, help="Samples a period; 'auto' finds it, 0 is none."),
    _option("--transient-periods", type=_COUNT, metavar="N", help="Periods to drop from each realization."),
    _option(
        "--remove-drift", type=click.IntRange(1, 5), metavar="DEGREE", help="Subtract the outputs' trend."
    ),
    _many(
        "--signal",
        metavar="'NAME [UNIT]'",
        help="Rename the inputs, then the outputs. Can be given several times.",
    ),
    _many("--recording", metavar="SPEC", help="A recording spelled out, as Copy as command writes it."),
]


def _gathering(options: list[click.Option]) -> Callable[[Command], Command]:
    """A decorator that adds the options, and hands their values to the command as one `selection`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gathered(*arguments: Any, **values: Any) -> Any:
            given = {str(option.name): values.pop(str(option.name)) for option in options}
            return command(*arguments, selection=_selection(given), **values)

        earlier = getattr(command, "__click_params__", [])
        gathered.__click_params__ = [*earlier, *reversed(options)]  # type: ignore[attr-defined]
        return gathered

    return decorate


reading_options = _gathering(_READING)
signal_options = _gathering(_SIGNALS + _READING)
data_options = _gathering(_SIGNALS + _IDENTIFICATION + _READING)


def _selection(given: dict[str, Any]) -> Selection:
    get = given.get
    given["separator"] = _SEPARATORS.get(given["separator"], given["separator"])
    steps: list[Step | None] = [
        Resample(get("resample_rate")) if get("resample") or get("resample_rate") else None,
        FillGaps(given["fill_gaps"]) if get("fill_gaps") else None,
        SplitAtGaps() if get("split_at_gaps") else None,
        Decimate(given["decimate"]) if get("decimate") else None,
        RemoveDrift(given["remove_drift"]) if get("remove_drift") else None,
    ]
    return Selection(
        {p: Part(*(get(f"{p.value}_{key}", ()) for key in ("paths", "u", "y", "range"))) for p in Purpose},
        get("table"),
        get("recording", ()),
        get("signal", ()),
        get("sample_rate"),
        tuple(step for step in steps if step is not None),
        get("period"),
        get("transient_periods"),
        ReadOptions(**{field.name: given[field.name] for field in fields(ReadOptions)}),
        get("step", ()),
        get("keep_bad_samples", False),
        tuple(quirk for quirk in Quirk if quirk.value in get("as_logged", ())),
        get("channel", ()),
    )


def load_plan(
    paths: tuple[str, ...],
    selection: Selection,
    progress: Progress | None = None,
    need_outputs: bool = True,
    known: Sequence[Signal] = (),
) -> DataPlan:
    """Read the files, apply the `known` formulas, and make the plan that the options ask for."""
    selection = _with_paths(selection, paths)
    files = with_known_formulas(
        [read_file(path, selection.reading, progress) for path in selection.paths], known
    )
    for formula in selection.formulas:
        files = with_formula(files, formula)
    return select(selection, files, need_outputs)


def load_excerpt(
    paths: tuple[str, ...], selection: Selection, usual_rate: float | None = None, model: Model | None = None
) -> Excerpt:
    """The signals to simulate, with the channels of the `model`'s formulas.

    `usual_rate` serves if neither the file nor the options give a rate.
    """
    main = selection.parts[Purpose.ESTIMATION]
    if model and not main.inputs and not selection.input_steps and any(s.formula for s in model.inputs):
        main = replace(main, inputs=tuple(signal.name for signal in model.inputs))  # no guess would find them
        selection = replace(selection, parts={**selection.parts, Purpose.ESTIMATION: main})
    plan = load_plan(paths, selection, None, False, (*model.inputs, *model.outputs) if model else ())
    return take_excerpt(replace(plan, period=None), usual_rate)


def _with_paths(selection: Selection, paths: tuple[str, ...]) -> Selection:
    main = replace(selection.parts[Purpose.ESTIMATION], paths=tuple(map(str, paths)))
    return replace(selection, parts={**selection.parts, Purpose.ESTIMATION: main})


def plan_arguments(plan: DataPlan) -> list[str]:
    """The files and options that reproduce this plan, using the simple options wherever they suffice."""
    used = {source.file for measurement in plan.measurements for source in measurement.sources}
    if not all(plan.files[number].path for number in used):
        raise NlssError("These signals come from no file, so no command can name them.")
    if len({plan.files[number].options for number in used}) > 1:
        raise NlssError("One command reads all its files with the same corrections, and these files differ.")
    common = _common_arguments(plan, plan.files[min(used)].options)
    with suppress(NlssError, click.UsageError):
        plain = _plain_arguments(plan) + common
        if _essence(_replay(plain, plan)) == _essence(plan):
            return plain
    spelled = [
        word for n in range(len(plan.measurements)) for word in ("--recording", spell_recording(plan, n))
    ]
    return [*(file.path for file in plan.files), *spelled, *common]


def _plain_arguments(plan: DataPlan) -> list[str]:
    words: list[str] = []
    first = plan.measurements[0]
    for purpose in Purpose:
        own = [measurement for measurement in plan.measurements if measurement.purpose is purpose]
        main, flag = purpose is Purpose.ESTIMATION, f"--{purpose.value}"
        paths = list(dict.fromkeys(plan.files[s.file].path for m in own for s in m.sources))
        if main or paths != words[: len(paths)]:
            words += paths if main else [word for path in paths for word in (flag, path)]
        for measurement in own[:1]:
            names = [plan.channel(source).name for source in measurement.sources]
            if main or names != [plan.channel(source).name for source in first.sources]:
                for source, name in zip(measurement.sources, names, strict=True):
                    letter = "-u" if source in measurement.inputs else "-y"
                    words += [letter if main else flag + letter, name] * (source.channel != MADE)
        for span in (own or [first])[0].spans:
            if span.purpose is purpose:
                words += ["--range" if main else f"{flag}-range", f"{span.start}:{span.stop}"]
    if any(measurement.input_step for measurement in plan.measurements):
        steps = [spell_step(measurement.input_step) for measurement in plan.measurements]
        words += [word for step in (steps if len({*steps}) > 1 else steps[:1]) for word in ("--step", step)]
    return words


def _common_arguments(plan: DataPlan, reading: ReadOptions) -> list[str]:
    values: list[tuple[str, object]] = [("sample_rate", plan.sample_rate)]
    for step in plan.steps:
        match step:
            case Resample():
                values.append(("resample_rate", step.sample_rate) if step.sample_rate else ("resample", True))
            case FillGaps():
                values.append(("fill_gaps", step.longest))
            case SplitAtGaps():
                values.append(("split_at_gaps", True))
            case Decimate():
                values.append(("decimate", step.factor))
            case RemoveDrift():
                values.append(("remove_drift", step.degree))
    stated = any(plan.table(source).period for m in plan.measurements for source in m.sources)
    values += [("channel", formula) for formula in formulas_of(plan.files)]
    values += [
        ("period", plan.period or (0 if stated else None)),
        ("transient_periods", plan.transient_periods),
        ("keep_bad_samples", plan.keep_bad_samples),
        *(("as_logged", quirk.value) for quirk in plan.as_logged),
    ]
    if plan.labels:
        values += [("signal", f"{s.name} [{s.unit}]") for s in plan.signals(plan.measurements[0])]
    reading = replace(
        reading, separator={"\t": "tab", " ": "space"}.get(reading.separator or "", reading.separator)
    )
    values += [(field.name, getattr(reading, field.name)) for field in fields(reading)]
    words = []
    for name, value in values:
        if value is not None and value is not False:
            words += ["--" + name.replace("_", "-")] + ([] if value is True else [str(value)])
    return words


def _replay(words: list[str], plan: DataPlan) -> DataPlan:
    """The plan that these arguments give, with the files that are in memory already."""
    parameters = [click.Argument(["paths"], nargs=-1), *_SIGNALS, *_IDENTIFICATION, *_READING]
    given = click.Command(None, params=parameters).make_context(None, list(words)).params
    selection = _with_paths(_selection(given), given["paths"])
    files = {file.path: file for file in plan.files}
    return select(selection, [files[path] for path in selection.paths])


def _essence(plan: DataPlan) -> object:
    """Everything in a plan that affects the data set, in a form that ignores the order of the files."""
    measurements = [
        (
            [(plan.files[s.file].path, s.table, s.channel) for s in m.sources],
            len(m.inputs),
            m.purpose,
            {*m.spans},
            m.input_step and (m.inputs.index(m.input_step.source), spell_step(m.input_step)),
        )
        for m in plan.measurements
    ]
    return measurements, in_order(plan.steps), plan.period

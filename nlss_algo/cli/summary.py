"""What `nlss identify` prints: a finished work as JSON or as text."""

from collections.abc import Sequence
from typing import Any

from nlss_algo.cli.output import constants_text, figures, table, with_units
from nlss_algo.data.table import WARNING
from nlss_algo.model.model import Fit
from nlss_algo.search.yardstick import comparison_sentence
from nlss_algo.workflow.ranking import HEADINGS, ranking, why_it_won
from nlss_algo.workflow.work import Work


def as_data(work: Work, seconds: float) -> dict[str, Any]:
    assert work.dataset and work.optimization
    model, noise = work.optimization.fit.model, work.dataset.noise_rms
    lists = {"families": work.families, "pruning": work.pruning}
    return {
        **model.answer_values(),
        "stages": {stage.value: _described(fit) for stage, fit in work.fits.items()},
        "candidates": [
            {**_described(fit), **fit.model.answer_values(), "chosen": fit.model is model}
            for fit in work.optimization.candidates
        ],
        "parameters": model.parameters,
        "constants": model.constants,
        "equations": model.physics.text if model.physics else None,
        "seconds": round(seconds, 2),
        "structure": model.structure,
        "order": model.order,
        "delays": list(model.delays),
        "outputs": [signal.name for signal in model.outputs],
        "units": [signal.unit for signal in model.outputs],
        "noise_rms": None if noise is None else figures(noise),
        "settings": dict(model.settings),
        "stability": work.optimization.stability,
        "verdicts": [" ".join(model.answer_sentences)],  # released programs read this key
        "notes": _notes(work),
        **{name: [_described(fit) for fit in listed.fits] for name, listed in lists.items() if listed},
    }


def as_text(work: Work, seconds: float) -> str:
    assert work.dataset and work.optimization
    fit, noise = work.optimization.fit, work.dataset.noise_rms
    parts = [
        "\n".join(fit.model.answer_sentences),
        f"Model: {fit.model.structure}; {fit.model.parameters:,} parameters, in {seconds:.1f} s.",
        _errors([(stage.value.capitalize(), one) for stage, one in work.fits.items()]),
        "\n".join(f"{name.capitalize()}: {score.start}." for name, score in fit.scores.items()),
    ]
    if fit.model.is_typed:
        parts[2:2] = constants_text(fit.model)
    if rows := ranking(work.optimization):
        parts.append(f"{table([HEADINGS, *rows])}\n{why_it_won(work.optimization)}".rstrip())
    if noise is not None:
        parts.append(f"Noise floor: {with_units(noise, fit.model.outputs)}")
    for listed in filter(None, (work.families, work.pruning)):
        parts.append(_errors([(one.model.structure, one) for one in listed.fits]))
    return "\n\n".join([*parts, "\n".join(f"- {sentence}" for sentence in _notes(work))])


def _described(fit: Fit) -> dict[str, Any]:
    scores = fit.scores
    return {
        **{f"{name}_rmse": figures(score.rmse) for name, score in scores.items()},
        "initial_state": {name: score.start for name, score in scores.items()},
        "structure": fit.model.structure,
        "parameters": fit.model.parameters,
    }


def _errors(named: Sequence[tuple[str, Fit]]) -> str:
    head = ["RMSE", "Parameters", *(name.capitalize() for name in named[0][1].scores)]
    rows = [
        [
            name,
            f"{fit.model.parameters:,}",
            *(with_units(s.rmse, fit.model.outputs) for s in fit.scores.values()),
        ]
        for name, fit in named
    ]
    return table([head, *rows])


def _notes(work: Work) -> list[str]:
    assert work.dataset and work.optimization
    # Leave out the model's warnings, since the notes on the data repeat them.
    own = (note for note in work.optimization.fit.model.notes if not note.startswith(WARNING))
    model, compared = work.optimization.fit.model, comparison_sentence(work)
    if model.is_typed and compared is None and not work.optimization.automatic:
        compared = "To see what the equations miss, add --compare or --correct."
    on_constants = model.physics.notes if model.physics else ()
    return list(
        dict.fromkeys(
            [*on_constants, *filter(None, [compared]), *own, work.optimization.reason, *work.dataset.notes]
        )
    )

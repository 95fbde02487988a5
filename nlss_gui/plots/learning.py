"""How the error falls: per iteration for one optimization, and against time for a search."""

from collections.abc import Sequence

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.model.model import Score
from nlss_algo.workflow.results import Iteration
from nlss_gui.plots.errors import plausible
from nlss_gui.plots.plot import Plot
from nlss_gui.plots.series import Axis, Level, Series, Style
from nlss_gui.plots.wording import Errors
from nlss_gui.widgets.theme import Ink

_MOST_DOTS = 1200  # more are slow to draw ten times a second


def leader(history: Sequence[Iteration]) -> Iteration | None:
    return min(history, key=lambda point: point.validation.relative, default=None)


def draw_iterations(
    plot: Plot, history: Sequence[Iteration], winner: int | None, errors: Errors, levels: Sequence[Level]
) -> None:
    """The winner's two errors, over the validation errors of the starts that it was compared with."""
    numbers = np.array([point.number for point in history], dtype=float)
    who = np.array([point.candidate for point in history])
    validation, won = _validation(history, errors, levels), who == winner
    series = []
    if not won.all():
        # One series with a gap after each start draws much faster than a series for each.
        others = np.flatnonzero(~won)[np.argsort(who[~won], kind="stable")]
        gaps = np.flatnonzero(np.diff(who[others])) + 1
        x, y = (np.insert(values[others], gaps, np.nan) for values in (numbers, validation))
        series.append(Series("Other starts", x, y, Ink.FAINT))
    estimation = [errors.value(point.estimation) for point in history if point.candidate == winner]
    style = Style.LINE if len(estimation) > 1 else Style.POINTS
    series += [
        Series("Estimation", numbers[won], estimation, Ink.MEASURED, Style.DASHED),
        Series("Validation", numbers[won], validation[won], Ink.OPTIMIZED, style, bold=True),
    ]
    if np.isfinite(validation[won]).any():
        best = [int(np.nanargmin(validation[won]))]
        series.append(Series("Best", numbers[won][best], validation[won][best], Ink.TEXT, Style.RING))
    plot.set_title("Error at each iteration")
    _draw(plot, Axis("Iteration", whole=True), series, history, errors, levels)


def draw_rounds(plot: Plot, history: Sequence[Iteration], errors: Errors, levels: Sequence[Level]) -> None:
    """The search for a physical model's constants has no validation error until it has ended."""
    numbers, values = [point.number for point in history], [errors.value(p.estimation) for p in history]
    series = [Series("Best so far", numbers, values, Ink.OPTIMIZED, Style.LINE_POINTS)]
    caption = "On the samples that were being fitted. A correction, if there is one, is the last round."
    plot.set_title("Error after each round")
    plot.draw(Axis("Round", whole=True), errors.axis(), series, [*levels, *errors.floor_levels], caption)


def draw_search(
    plot: Plot,
    history: Sequence[Iteration],
    winner: int | None,
    errors: Errors,
    *,
    now: float = 0.0,
    first: Score | None = None,
) -> None:
    """Each finished candidate at the error to expect from it, which is the figure that decides.

    While the search runs, a line follows the lowest error up to `now`, from the `first` model's on.
    """
    done = [(point, errors.value(point.expected)) for point in history if point.expected is not None]
    # Once the search is over, hide the validation errors, which could be mistaken for better candidates.
    is_over = winner is not None and bool(done)
    running = [point for point in history if point.expected is None and not is_over]
    running = running[:: len(running) // _MOST_DOTS + 1]
    fitting = plausible(
        [errors.value(p.validation) for p in running], max((e for _, e in done), default=np.inf)
    )
    seconds, expected = np.array([point.seconds for point, _ in done]), np.array([error for _, error in done])
    won = np.array([point.candidate == winner for point, _ in done], dtype=bool)
    series = [
        Series("Networks being fitted", [point.seconds for point in running], fitting, Ink.FAINT, Style.DOTS),
        Series("Finished candidates", seconds, expected, Ink.OPTIMIZED, Style.POINTS),
        Series("Chosen", seconds[won], expected[won], Ink.TEXT, Style.RING),
    ]
    if now and done:
        times, lowest = np.append(seconds, max(now, seconds[-1])), np.minimum.accumulate(expected)
        series.append(Series("Lowest so far", np.repeat(times, 2)[1:-1], np.repeat(lowest, 2), Ink.OPTIMIZED))
    elif now and first is not None:
        series.append(Series("First model", [0, now], [errors.value(first)] * 2, Ink.OPTIMIZED, Style.DASHED))
    caption = "The candidate with the fewest parameters is chosen, unless a larger one is clearly better."
    if running:
        caption += (
            " A network that is still being fitted is shown at its validation error, which can be too low."
        )
    plot.set_title("Expected error of the candidates" if done else "Validation error of the candidates")
    shown = [one for one in series if np.size(one.x)]
    plot.draw(
        Axis("Time searched", "s"),
        errors.axis(),
        shown,
        errors.floor_levels,
        caption,
        keep_view=bool(now),
    )


def _validation(history: Sequence[Iteration], errors: Errors, levels: Sequence[Level]) -> Array:
    values = [errors.value(point.validation) for point in history]
    return plausible(values, levels[0].value if levels else np.inf)


def _draw(
    plot: Plot,
    x: Axis,
    series: list[Series],
    history: Sequence[Iteration],
    errors: Errors,
    levels: Sequence[Level],
) -> None:
    best = leader(history)
    caption = errors.caption(best.validation) if best else ""
    plot.draw(x, errors.axis(), series, [*levels, *errors.floor_levels], caption, keep_view=len(history) > 1)

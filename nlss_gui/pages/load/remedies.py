"""Buttons for the remedies that the messages about the data name, recognized by option or by wording."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from nlss_algo.data import editing
from nlss_algo.data.plan import FillGaps, Purpose, Quirk, Resample, SplitAtGaps
from nlss_algo.workflow.settings import Settings
from nlss_gui.pages.load.editor import Editor
from nlss_gui.pages.load.files import Files
from nlss_gui.pages.load.preparation import PrepareMenu
from nlss_gui.pages.load.rate import RateBox
from nlss_gui.pages.load.tree import ChannelTree
from nlss_gui.state.session import Remedy
from nlss_gui.widgets.help import MEASURING

_READING = "separator|decimal|header-row|encoding|time-column|time-unit|date-order|newest-first|last-line"
_QUIRKS = {  # the button that uses the values as logged, and the one that puts them right again
    Quirk.CHANGES: ("Do not hold the values", "Hold each value"),
    Quirk.REPEATS: ("Count the repeats too", "Skip the repeats"),
    Quirk.FREEZES: ("Put the frozen samples back", "Skip the frozen samples"),
    Quirk.WRAPS: ("Keep the jumps", "Unwrap the signal"),
}


class Remedies:
    def __init__(
        self, editor: Editor, files: Files, prepare: PrepareMenu, tree: ChannelTree, rate: RateBox
    ) -> None:
        def edit(change: Callable[..., object], *arguments: object) -> Callable[[], None]:
            return lambda: editor.apply(change(editor.plan, *arguments))  # type: ignore[arg-type]

        def fill() -> None:
            if any(isinstance(step, FillGaps) for step in editor.plan.steps):
                prepare.ask_fill()  # the gaps that are left are longer
            else:
                editor.apply(editing.with_step(editor.plan, FillGaps()))

        def toggle(quirk: Quirk) -> None:
            logged = set(editor.plan.as_logged) ^ {quirk}
            editor.change(as_logged=tuple(each for each in Quirk if each in logged))

        def free_choices() -> None:
            work = session.work
            session.set_work(work.with_settings(replace(Settings(), effort=work.settings.effort)))

        session, keep = editor.session, partial(editor.change, keep_bad_samples=True)
        self._table: dict[str, tuple[str, Callable[[], object]]] = {
            r"add the other file": ("Add the other file…", partial(files.ask_add, None)),
            r"--step\)": ("Describe the step…", prepare.ask_step),
            r"--keep-bad-samples": ("Put the bad samples back", keep),
            r"Leave them out if": ("Leave the bad samples out", partial(keep, keep_bad_samples=False)),
            **{
                wording: (text, partial(toggle, quirk))
                for quirk, (undo, redo) in _QUIRKS.items()
                for wording, text in ((f"--as-logged {quirk.value}", undo), (redo, redo))
            },
            r"--fill-gaps|Fill the short gaps": ("Fill short gaps", fill),
            r"--split-at-gaps": ("Split at gaps", edit(editing.with_step, SplitAtGaps())),
            r"--resample\)": ("Put on one even time axis", edit(editing.with_step, Resample())),
            r"--resample-rate|Resample at a lower": ("Choose one sample rate…", prepare.ask_resample),
            r"--decimate|Choose a factor": ("Keep fewer samples…", prepare.ask_decimate),
            r"--sample-rate": ("Type the sample rate", rate.setFocus),
            r"Select a range to use them": ("Use all samples", edit(editing.with_all_samples)),
            r"select a range(?! to use)": ("Keep only a part…", prepare.ask_crop),
            r"--validation-range|range for it|another range|Give it at least|must lie after": (
                "Choose the ranges automatically",
                edit(editing.without_ranges),
            ),
            r"--validation\)|another realization": (
                "Add validation data…",
                partial(files.ask_add, Purpose.VALIDATION),
            ),
            r"--period 0": ("Use no period", partial(editor.change, period=None, transient_periods=None)),
            r"--period\)|--transient-periods|Check the period": ("Set the period…", prepare.ask_period),
            r"look swapped": ("Swap input and output", edit(editing.swapped)),
            # A guess has its own links among the notes.
            rf"--({_READING})\b(?![^()]*changes that)": (
                "Correct the reading…",
                lambda: files.correct(tree.current_file),
            ),
            r"Mark (at least|the same|fewer)|Tick In|channel out|Choose (each )?channel": (
                "Tick the channels",
                tree.setFocus,
            ),
            r"in the Unit column": ("Type the unit", tree.edit_output_unit),
            r"choices that you fixed": ("Let the app choose again", free_choices),
            r"Excite the system|measure (again|a longer)": (
                "Plan a measurement",
                partial(session.help_wanted.emit, MEASURING),
            ),
        }

    def named_in(self, messages: Sequence[str]) -> list[Remedy]:
        """The remedies that the messages name, in their order."""
        # Ignore quoted names, which are the user's text and not advice.
        text = re.sub(r"(?<!\w)'.*?'(?!\w)", "''", "\n".join(messages))
        found = [(re.search(wording, text, re.IGNORECASE), entry) for wording, entry in self._table.items()]
        places = {match.start(): Remedy(*entry) for match, entry in found if match}
        return [places[place] for place in sorted(places)]

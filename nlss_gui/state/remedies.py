"""The remedies that a message names, as things that a button can do.

Messages and answers come from nlss_algo as sentences, the same for the command line as for the app. So a
remedy is known by its wording, wherever it turns up. Each is one step for Undo.
"""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from nlss_algo.base.limits import MAX_ORDER, MAX_UNITS
from nlss_algo.model.model import Model
from nlss_algo.model.trust import Answer, Trust
from nlss_algo.workflow.settings import Effort
from nlss_algo.workflow.work import Step
from nlss_gui.state import actions
from nlss_gui.state.best import physical_model
from nlss_gui.state.places import Place
from nlss_gui.state.session import Remedy, Session

_RESONANCE = 2  # states
_FIRST_UNITS = 2  # for a term that has none: one for each side
_DECADE = 10  # λ acts on a logarithmic scale
_BOUNDED = "mlp"


def named_in(text: str, session: Session) -> list[Remedy]:
    """The remedies that the text names, in its order, without those that make no sense here."""
    # Ignore quoted names, which are the user's text and not advice.
    text = re.sub(r"(?<!\w)'.*?'(?!\w)", "''", text)
    found: list[tuple[int, Remedy | None]] = []
    wordings = _WORDINGS if physical_model(session.work) else _OF_NETWORKS | _WORDINGS
    for wording, make in wordings.items():
        if match := re.search(wording, text, re.IGNORECASE):
            found.append((match.start(), make(session, *map(int, match.groups()))))
    for place in Place:
        if match := re.search(rf"(the|under) {re.escape(place.value)}( page|\.)", text):
            remedy = _plan_measurement(session) if place is Place.EXCITE else going_to(session, place)
            found.append((match.start(), remedy))
    return [remedy for _, remedy in sorted(found, key=lambda pair: pair[0]) if remedy is not None]


def next_steps(trust: Trust, session: Session) -> list[Remedy]:
    """What the answer advises. A better measurement helps any model that is in doubt."""
    measure = None if trust.answer is Answer.YES else _plan_measurement(session)
    doubted = trust.answer is not Answer.YES and physical_model(session.work)
    revise = going_to(session, Place.PHYSICAL) if doubted else None
    return [*named_in(trust.next_step, session), *filter(None, [revise, measure])]


def going_to(session: Session, place: Place, text: str = "") -> Remedy | None:
    if session.place is place:
        return None
    return Remedy(
        text or f"Go to {place.value}", partial(session.go, place), f"Open the page '{place.value}'."
    )


def trying(session: Session, text: str, *, search: bool = False, **settings: Any) -> Remedy | None:
    """Change the settings, and compute anew what the open page shows."""

    def act() -> None:
        result, step, before = session.work.optimization, session.place.step, session.work
        session.change_settings(**settings)
        joined = session.work is not before
        if step is not None and step < Step.OPTIMIZE and not search:
            session.run_to(step, joined=joined)
        elif search or (result is not None and result.automatic):
            _watch(session, [*actions.missing(session.work, Step.LOAD), actions.SEARCH], joined)
        else:
            _watch(session, actions.missing(session.work, Step.OPTIMIZE), joined)

    in_use = all(getattr(session.work.settings, name) == value for name, value in settings.items())
    if session.work.plan is None or (in_use and not search):
        return None
    return Remedy(text, act, "Change this and compute again. Undo brings back what you have now.")


def _watch(session: Session, steps: list[actions.Action], joined: bool = False) -> None:
    """Show the run on the Optimize page, and come back with its result."""
    origin = session.place

    def come_back() -> None:
        if session.place is Place.OPTIMIZE:
            session.go(origin)

    session.run(steps, come_back, joined=joined)
    session.go(Place.OPTIMIZE)


def _model(session: Session) -> Model | None:
    """The current model; or if that is the mean of several networks, a typical one of them."""
    model = next((fit.model for fit in reversed(session.work.fits.values())), None)
    if model is None or model.physics is not None or not model.draws:
        return model
    return sorted(model.draws, key=lambda member: member.parameters)[len(model.draws) // 2]


def _order(session: Session, order: int) -> Remedy | None:
    if not 1 <= order <= MAX_ORDER:
        return None
    return trying(session, f"Try order {order}", order=order)


def _other_order(session: Session, change: int) -> Remedy | None:
    model = _model(session)
    if model is not None and model.horizon:  # a fixed order would rule out the plain models
        return None
    order = session.work.settings.order or (model and model.order)
    return _order(session, order + change) if order else None


def _more_units(session: Session) -> Remedy | None:
    if (model := _model(session)) is None or model.horizon:
        return None
    f, g = (min(max(2 * term.units, _FIRST_UNITS), MAX_UNITS) for term in (model.system.f, model.system.g))
    return trying(session, "Try larger nonlinear parts", units_f=f, units_g=g)


def _fewer_units(session: Session) -> Remedy | None:
    if (model := _model(session)) is None or model.blocks or model.system.is_linear:
        return None
    f, g = model.system.f.units // 2, model.system.g.units // 2
    return trying(session, "Try smaller nonlinear parts", units_f=f, units_g=g)


def _raise_trade_off(session: Session) -> Remedy | None:
    result = session.work.trade_off
    if result is None:
        return None
    return trying(session, "Try a larger λ", trade_off=_DECADE * result.chosen)


def _search_thoroughly(session: Session) -> Remedy | None:
    work = session.work
    if work.optimization and work.optimization.automatic and work.settings.effort is Effort.THOROUGH:
        return None
    return trying(session, "Search thoroughly", search=True, effort=Effort.THOROUGH)


def _optimize(session: Session) -> Remedy | None:
    def act() -> None:
        _watch(session, actions.missing(session.work, Step.OPTIMIZE) or [actions.OPTIMIZE])

    if (model := _model(session)) is not None and model.blocks:
        return None
    text = "Optimize further" if session.work.optimization else "Optimize"
    return Remedy(text, act, "Tune all parameters together.") if session.work.plan else None


def _compare_families(session: Session) -> Remedy | None:
    def act() -> None:
        session.go(Place.TERMS)
        session.run([*actions.missing(session.work, Step.TERMS), actions.FAMILIES])

    return (
        Remedy("Compare the families", act, "Try every family of functions.") if session.work.plan else None
    )


def _plan_measurement(session: Session) -> Remedy | None:
    return going_to(session, Place.EXCITE, Place.EXCITE.value)


def _show_delay(session: Session) -> Remedy:
    def act() -> None:
        session.go(Place.LINEAR)
        session.setting_wanted.emit("delay")

    return Remedy("Set the delay", act, "Open the setting for the dead time.")


# A group in a wording is a number, and is handed on. These settings play no part in a physical model.
_OF_NETWORKS: dict[str, Callable[..., Remedy | None]] = {
    r"higher order": partial(_other_order, change=_RESONANCE),
    r"lower order\b": partial(_other_order, change=-1),
    r"order (\d+) or lower": _order,
    r"check the delay": _show_delay,
    r"shorter delay": partial(trying, text="Let the app find the delay", delay=None),
    r"(?:more|add nonlinear) (?:units|neurons)": _more_units,
    r"fewer (?:units|neurons)": _fewer_units,
    r"a larger λ": _raise_trade_off,
    r"optimize first|run the optimization": _optimize,
    r"another family": _compare_families,
    r"bounded (?:family|kind)": partial(
        trying, text="Use a tanh network", family_f=_BOUNDED, family_g=_BOUNDED
    ),
}
_WORDINGS: dict[str, Callable[..., Remedy | None]] = {
    r"thorough search": _search_thoroughly,
    r"use the model(?:\.| if)": partial(going_to, place=Place.EXPORT),
    r"(?:estimation|validation) range|marked as an input|look for drift": partial(going_to, place=Place.LOAD),
    r"(?:measure|record) for longer|longer record|was not recorded": _plan_measurement,
    r"(?:estimate|identify the model) from": _plan_measurement,
    r"save the project|File → Save": lambda session: Remedy("Save the project", session.save_wanted.emit),
}

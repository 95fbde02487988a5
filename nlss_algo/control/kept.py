"""The controllers that a project keeps."""

from collections.abc import Sequence
from dataclasses import dataclass

from nlss_algo.control.forms import FORMS
from nlss_algo.control.pid import Pid
from nlss_algo.control.wishes import Wishes
from nlss_algo.model.equations.system import EquationSystem
from nlss_algo.model.model import Model
from nlss_algo.model.system import System


@dataclass(frozen=True, eq=False)
class KeptController:
    """PID settings for the model with these `dynamics`. They survive a renaming of the channels."""

    dynamics: System | EquationSystem
    wishes: Wishes
    pid: Pid

    def belongs_to(self, model: Model) -> bool:
        """A damaged file may hold settings that fit no model."""
        conditions, form = self.wishes.conditions, FORMS.get(self.wishes.form)
        return (
            self.dynamics is model.dynamics
            and 0 <= conditions.output < len(model.outputs)
            and 0 <= (conditions.input or 0) < len(model.inputs)
            and form is not None
            and len(self.wishes.today) in (0, len(form.fields))
        )


def kept_for(controllers: Sequence[KeptController], model: Model) -> dict[int, KeptController]:
    """The kept controllers of this model, by the output that each controls."""
    return {one.wishes.conditions.output: one for one in controllers if one.belongs_to(model)}

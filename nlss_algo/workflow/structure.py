"""The families and sizes of the two nonlinear terms, and whether the settings are within the limits."""

from dataclasses import dataclass

from nlss_algo.base import limits
from nlss_algo.method.terms import family_named
from nlss_algo.workflow.settings import Settings
from nlss_algo.workflow.work import Work

PLAIN = "plain"  # as a family: no network, but the best plain model


@dataclass(frozen=True)
class Structure:
    """The families and sizes of f_NL and g_NL."""

    family_f: str
    family_g: str
    units_f: int
    units_g: int

    @staticmethod
    def of(settings: Settings, variables: int, size: float = 1.0) -> "Structure":
        """What the settings fix, and otherwise tanh networks of `size` times their family's usual size."""
        families = [
            family_named(name if name and name != PLAIN else "mlp")
            for name in (settings.family_f, settings.family_g)
        ]
        units = [
            family.usual_units(variables, size) if given is None else given
            for family, given in zip(families, (settings.units_f, settings.units_g), strict=True)
        ]
        f, g = (count if family.default_units else 0 for family, count in zip(families, units, strict=True))
        return Structure(families[0].name, families[1].name, f, g)


def check_settings(work: Work) -> None:
    """Refuse at once what would be refused after the earlier steps."""
    settings = work.settings
    settings.check()
    inputs, outputs = (len(work.dataset.inputs), len(work.dataset.outputs)) if work.dataset else (1, 1)
    order = settings.order or (work.linear.fit.model.order if work.linear else 1)
    size, columns = Structure.of(settings, order + inputs), order + inputs + 1
    terms = ((size.family_f, size.units_f, order), (size.family_g, size.units_g, outputs))
    parameters = sum(
        rows * (columns + units) + (name in ("mlp", "clip")) * units * columns for name, units, rows in terms
    )
    limits.refuse_above(
        parameters, limits.MAX_PARAMETERS, "parameters", "Choose a lower order or fewer neurons."
    )

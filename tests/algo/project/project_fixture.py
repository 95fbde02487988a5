"""Makes the fixture of the current project format: `python tests/algo/workflow/project_fixture.py`.

Run it once for each new FORMAT_VERSION. The files of a released version are never made again.
"""

from dataclasses import is_dataclass, replace
from enum import Enum
from pathlib import Path
from types import UnionType
from typing import get_args

from nlss_algo.base.progress import Progress
from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.examples.catalog import CATALOG
from nlss_algo.project.codec import class_of, field_hints
from nlss_algo.project.file import FORMAT_VERSION, save_project
from nlss_algo.workflow.compare import prune
from nlss_algo.workflow.settings import Settings
from nlss_algo.workflow.steps import run_wizard
from nlss_algo.workflow.work import Project, Step, Work

FIXTURES = Path(__file__).parent / "fixtures"
LAYOUT = FIXTURES / f"project-{FORMAT_VERSION}.txt"


def stored_layout():
    """Each stored class, with its fields and their types or with its members."""
    lines = {}

    def spell(hint):
        kind = class_of(hint)
        if kind is UnionType:
            return " | ".join(map(spell, get_args(hint)))
        if kind is tuple:
            return f"tuple[{', '.join('...' if item is ... else spell(item) for item in get_args(hint))}]"
        if issubclass(kind, Enum):
            lines[kind] = sorted(kind.__members__)
        elif is_dataclass(kind) and kind not in lines:
            lines[kind] = []
            lines[kind] = sorted(f"{name}: {spell(item)}" for name, item in field_hints(kind).items())
        return kind.__name__

    spell(Project)
    blocks = ("\n    ".join([kind.__name__, *parts]) for kind, parts in lines.items())
    return "\n".join(sorted(blocks)) + "\n"


def small_project():
    """A whole identification of 400 simulated samples, with pruning."""
    data = CATALOG["short"](0)
    first, second = data.estimation[0], data.validation[0]
    plan = plan_from_arrays(first.u, first.y, 100.0, validation=(second.u, second.y), name="Simulated")
    settings = Settings(order=2, units_f=1, units_g=1, starts=1, iterations=10)
    work = prune(run_wizard(Work(plan, settings), Progress()), Progress())
    return replace(Project().with_work(work), step=Step.EXPORT)


if __name__ == "__main__":
    FIXTURES.mkdir(exist_ok=True)
    save_project(small_project(), LAYOUT.with_suffix(".nlss"))
    LAYOUT.write_text(stored_layout(), encoding="utf-8")

"""The work that the wizard can start. The numerics are imported on the worker, as that takes seconds."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from nlss_algo.base.progress import Progress
from nlss_algo.model.model import Fit
from nlss_algo.workflow.work import Step, Work


class Kind(Enum):
    STEP = auto()
    SEARCH = auto()
    FAMILIES = auto()
    PRUNING = auto()
    ADOPTION = auto()
    PHYSICAL = auto()


@dataclass(frozen=True)
class Action:
    """A function of the workflow, with the step on whose page it shows."""

    title: str
    step: Step
    function: Callable[[Work, Progress], Work]
    kind: Kind = Kind.STEP
    stoppable: bool = False


def _workflow(name: str) -> Callable[[Work, Progress], Work]:
    def call(work: Work, progress: Progress) -> Work:
        from nlss_algo.search import automatic, wizard, yardstick
        from nlss_algo.workflow import compare, equations, steps

        modules = (wizard, steps, compare, automatic, equations, yardstick)
        module = next(module for module in modules if hasattr(module, name))
        return getattr(module, name)(work, progress)

    return call


OPTIMIZE = Action("Optimizing", Step.OPTIMIZE, _workflow("optimize"), stoppable=True)
STEPS = (
    Action("Preparing the data", Step.LOAD, _workflow("load_data")),
    Action("Estimating the linear model", Step.LINEAR, _workflow("estimate_linear")),
    Action("Estimating the hidden states", Step.TRADE_OFF, _workflow("choose_trade_off")),
    Action("Fitting the nonlinear parts", Step.TERMS, _workflow("fit_terms")),
    OPTIMIZE,
)
SEARCH = Action("Searching", Step.OPTIMIZE, _workflow("identify_automatically"), Kind.SEARCH, True)
FAMILIES = Action("Comparing the families", Step.TERMS, _workflow("compare_families"), Kind.FAMILIES, True)
PRUNE = Action("Making smaller models", Step.OPTIMIZE, _workflow("prune"), Kind.PRUNING, True)
FIT = Action("Fitting the constants", Step.OPTIMIZE, _workflow("fit_equations"), Kind.PHYSICAL, True)
YARDSTICK = Action("Searching", Step.OPTIMIZE, _workflow("compare_with_search"), Kind.PHYSICAL)
CORRECT = Action("Fitting the correction", Step.OPTIMIZE, _workflow("correct_equations"), Kind.PHYSICAL, True)


def adoption(fit: Fit) -> Action:
    def adopt(work: Work, progress: Progress) -> Work:
        from nlss_algo.workflow import compare

        return compare.adopt(work, fit, progress)

    return Action("Switching to the selected model", Step.OPTIMIZE, adopt, Kind.ADOPTION)


def missing(work: Work, last: Step) -> list[Action]:
    """The actions that must run for the step `last` to be done. A finished physical model needs none."""
    if work.is_done(last):
        return []
    return [action for action in STEPS if action.step <= last and not work.is_done(action.step)]


def warm_up(_progress: Progress) -> None:
    """Import the numerics while the user is still choosing a file."""
    import sklearn.cluster
    import sklearn.kernel_approximation
    import sklearn.svm  # noqa: F401

    import nlss_algo.diagnostics
    import nlss_algo.export
    import nlss_algo.readers
    import nlss_algo.search.automatic
    import nlss_algo.search.yardstick  # noqa: F401


def load_kernels(_progress: Progress) -> None:
    """Take the compiled kernels from their cache, so that a search's first model need not wait for that."""
    from nlss_algo.model.trajectory import compile_kernels

    compile_kernels()

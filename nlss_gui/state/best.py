"""Which of a project's models is the best so far."""

from nlss_algo.workflow.work import KeptModel, Project, Work

SAME_WITHIN = 1.03  # errors this close differ by chance


def is_better(work: Work, than: Work) -> bool:
    """Whether both are finished, were judged alike on the same data, and `work` has the lower error."""
    if work.optimization is None or than.optimization is None or work.plan is not than.plan:
        return False
    one, other = work.optimization.fit, than.optimization.fit
    alike = one.model.horizon == other.model.horizon
    return alike and SAME_WITHIN * one.validation.relative < other.validation.relative


def better_model(project: Project) -> KeptModel | None:
    """The best in the list, if it beats the current model."""
    best = None
    for entry in project.kept:
        if is_better(entry.work, best.work if best else project.work):
            best = entry
    return best

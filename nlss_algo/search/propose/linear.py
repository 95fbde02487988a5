"""The paper's best linear approximation, of any order."""

from dataclasses import replace

from nlss_algo.base.parallel import parallel_map
from nlss_algo.model.model import Model
from nlss_algo.search import policy
from nlss_algo.search.contest import Contest, Proposal
from nlss_algo.search.evaluate import Evaluation
from nlss_algo.search.folds import Folds


def propose_linear(contest: Contest, recommended: Model, number: int) -> list[Proposal]:
    """The recommended model; on a short record also the other low orders, all cross-validated."""
    if not contest.judge.crossed:
        return [Proposal(recommended, contest.judge.evaluate(recommended), _size(recommended), number)]
    folds, models = Folds(contest.race), [recommended]
    if contest.settings.order is None:
        models += [
            m for n, m in contest.linear.items() if n <= max(contest.orders[0], 4) and n != recommended.order
        ]

    def crossed(model: Model) -> Proposal:
        panel = folds.panel([model] * policy.FOLDS, 0.0, policy.LINEAR_STEPS)
        if panel is None:
            return Proposal(model, contest.judge.evaluate(model), _size(model), number)
        proposal = Proposal(model, Evaluation(panel.errors), _size(model), number)

        def finish() -> Proposal:
            return replace(proposal, model=folds.on_all(model, 0.0, 2 * policy.LINEAR_STEPS), refitted=True)

        return replace(proposal, finish=finish)

    return parallel_map(crossed, models)


def _size(model: Model) -> float:
    """The numbers that a change of basis leaves, and the initial state. It says less than a plain model."""
    inputs, outputs = len(model.inputs), len(model.outputs)
    return 3 * (model.order * (inputs + outputs + 1) + outputs * (inputs + 1))

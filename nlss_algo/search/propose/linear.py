"""The paper's best linear approximation, of any order."""

from nlss_algo.base.parallel import parallel_map
from nlss_algo.model.model import Model
from nlss_algo.search import policy
from nlss_algo.search.contest import UNEXPLAINED, Contest, Proposal
from nlss_algo.search.evaluate import Evaluation
from nlss_algo.search.folds import Folds
from nlss_algo.search.judge import in_use, optimism


def propose_linear(contest: Contest, recommended: Model, number: int) -> list[Proposal]:
    """The recommended model; on a short record also the other low orders, all cross-validated."""
    judge = contest.judge
    if not judge.crossed:
        return [Proposal(recommended, judge.evaluate(recommended), _size(recommended), number)]
    folds, models = Folds(contest.race, contest.data), [recommended]
    if contest.settings.order is None:
        models += [
            m for n, m in contest.linear.items() if n <= max(contest.orders[0], 4) and n != recommended.order
        ]

    def crossed(model: Model) -> Proposal:
        if (panel := folds.panel([model] * policy.FOLDS, 0.0, policy.LINEAR_STEPS)) is None:
            return Proposal(model, judge.evaluate(model), _size(model), number)
        whole, held_out = folds.on_all(model, 0.0, 2 * policy.LINEAR_STEPS), Evaluation(panel.errors)
        evaluation = in_use(held_out, [whole], judge.recordings, judge.data.output_scale)
        evaluation = judge.doubted(evaluation, panel.members, optimism(_numbers(model), held_out))
        return Proposal(whole, evaluation, _size(model), number, refitted=True)

    return parallel_map(crossed, models)


def _numbers(model: Model) -> int:
    """Those that a change of basis leaves, and the initial state."""
    inputs, outputs = len(model.inputs), len(model.outputs)
    return model.order * (inputs + outputs + 1) + outputs * (inputs + 1)


def _size(model: Model) -> float:
    return UNEXPLAINED + _numbers(model)

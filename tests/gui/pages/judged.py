from dataclasses import replace


def with_model(work, **changes):
    result = work.optimization
    fit = replace(result.fit, model=replace(result.fit.model, **changes))
    return replace(work, optimization=replace(result, fit=fit))


def judged(work, answer=None, factor=1.0, **changes):
    """The work with this answer, and `factor` times its expected error."""
    trust = work.optimization.fit.model.judgement
    trust = replace(
        trust, answer=answer or trust.answer, expected_rmse=factor * trust.expected_rmse, **changes
    )
    return with_model(work, judgement=trust)

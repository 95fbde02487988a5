"""A page that shows a review of the current work."""

from functools import partial

from nlss_algo.data.recording import Dataset
from nlss_algo.model.model import Fit, Stage
from nlss_gui.pages.page import Page
from nlss_gui.plots.comparison import SimulationView, stage_entries
from nlss_gui.plots.review import Review, make_review
from nlss_gui.plots.wording import STAGE_NAMES, Errors
from nlss_gui.state.best import better_model
from nlss_gui.state.session import Session


class ReviewPage(Page):
    """`review` is None while it is being computed. It is kept for as long as the models stay the same."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.review: Review | None = None
        self.simulation = SimulationView(session, side_by_side=True)
        self.simulation.channel.changed.connect(self.draw_review)

    @property
    def output(self) -> int:
        return self.simulation.channel.index

    def draw_review(self) -> None:
        """Show `review`, or blanks if there is none yet."""
        raise NotImplementedError

    def show_work(self, *beside: Stage) -> None:
        """Show the last stage that is done, and in the time plots also these."""
        work = self.session.work
        assert work.dataset is not None
        self.show_body()
        sentence = _summary(work.dataset, work.fits)
        if best := better_model(self.session.project):
            self.say(f"{sentence} The earlier '{best.name}' has a lower error.", self.session.restoring(best))
        else:
            self.say(sentence)
        stages = [*beside, list(work.fits)[-1]]
        self.simulation.show_models(work.dataset, stage_entries(work, *stages))
        if self.review is None or self.review.fits != work.fits:
            self._take(None)
            self.compute(partial(make_review, work), self._take)

    def _take(self, review: Review | None) -> None:
        self.review = review
        self.draw_review()


def _summary(dataset: Dataset, fits: dict[Stage, Fit]) -> str:
    (stage, fit), errors = list(fits.items())[-1], Errors(dataset)
    if stage is Stage.LINEAR:
        error = errors.text(fit.validation)
    else:
        error = errors.against_linear(fit.validation, fits[Stage.LINEAR].validation)
    unfinished = "" if stage is Stage.OPTIMIZED else " The later steps may improve on it."
    share = " These percentages are of the outputs' spread." if len(dataset.outputs) > 1 else ""
    refitted = " It was then fitted to those data too, so the plots flatter it." if fit.refitted else ""
    return f"The {STAGE_NAMES[stage].lower()}'s validation error is {error}.{share}{refitted}{unfinished}"

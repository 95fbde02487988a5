"""A page that shows a review of the current work."""

from functools import partial

from nlss_gui.pages.page import Page
from nlss_gui.plots.comparison import SimulationView
from nlss_gui.plots.review import Review, make_review
from nlss_gui.plots.runs import stage_entries
from nlss_gui.state.best import better_model
from nlss_gui.state.session import Session


class ReviewPage(Page):
    """`review` is None while it is being computed. It is kept for as long as the models stay the same."""

    explains_answer = True

    def __init__(self, session: Session, simulation: SimulationView) -> None:
        super().__init__(session)
        self.review: Review | None = None
        self.simulation = simulation
        self.simulation.channel.changed.connect(self.draw_review)

    @property
    def output(self) -> int:
        return self.simulation.channel.index

    def draw_review(self) -> None:
        """Show `review`, or blanks if there is none yet."""
        raise NotImplementedError

    def show_work(self, sentence: str = "") -> None:
        """Show the last stage that is done."""
        work = self.session.work
        assert work.dataset is not None
        stage, fit = list(work.fits.items())[-1]
        self.show_body()
        if best := better_model(self.session.project):
            sentence = f"{sentence} The earlier '{best.name}' has a smaller expected error.".lstrip()
        self.say(sentence, self.session.restoring(best) if best else None)
        self.simulation.show_models(work.dataset, stage_entries(work, stage))
        if self.review is None or self.review.fits != work.fits:
            self._take(None)
            self.compute(partial(make_review, work), self._take)
        self.answer.show_model(self.review.judged if self.review else fit.model)

    def _take(self, review: Review | None) -> None:
        self.review = review
        if review is not None:
            self.answer.show_model(review.judged)
        self.draw_review()

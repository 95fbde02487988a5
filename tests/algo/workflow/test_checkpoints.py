from nlss_algo.base.progress import Progress
from nlss_algo.workflow import race


def test_work_that_adds_no_point_to_the_curve_is_still_saved(monkeypatch):
    saved = []
    running = race.Race(None, 1.0, Progress(), checkpoint=saved.append)
    running.spend(0.1)
    assert not saved
    monkeypatch.setattr(race, "_CHECKPOINT_SECONDS", -1.0)
    running.spend(0.1)
    assert saved == [running]

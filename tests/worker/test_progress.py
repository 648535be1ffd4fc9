from api.cli.progress import ProgressDisplay, duration
from planner.store.status import Progress


def test_time_left_goes_by_this_runs_pace(monkeypatch, capsys):
    """Resumed at 50%, and at 60% after 20 s: the other 40% take 80 s."""
    clock = [0.0]
    monkeypatch.setattr("api.cli.progress.time", type("Clock", (), {"monotonic": clock.pop}))
    display = ProgressDisplay("year")
    for now, weeks in [(1, 50), (5, 52), (21, 60)]:
        clock.append(now)
        display.show(Progress({"queued": 0, "running": 1}, weeks, 100, weeks / 100, None))
    line = "year: 60 of 100 weeks; trajectories: 1 running; about 1 min 20 s left\n"
    assert capsys.readouterr().err == line
    assert duration(3725) == "1 h 2 min"

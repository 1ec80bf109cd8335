from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np
import pytest

from qiskit_ac.solvers import _search
from qiskit_ac.solvers._search import Candidate, Search


def halving(rng):
    cost = rng.random()
    for step in range(3):
        yield Candidate(cost / 2**step, np.array([step]))


def endless(rng):
    for step in count(1):
        yield Candidate(1 / step, np.array([step]))


@pytest.mark.parametrize("goal", [0, 0.05])
def test_an_executor_changes_nothing(goal):
    def costs(executor):
        search = Search(seed=3, time_limit=None, executor=executor)
        return [search.run(halving, attempts=30, goal=goal, label="").cost for _ in range(2)]

    with ThreadPoolExecutor(3) as pool:
        assert costs(pool) == costs(None)
    assert len(set(costs(None))) == 2  # each stage has its own starts


def test_the_first_attempt_to_reach_the_goal_wins():
    drawn = [np.random.default_rng((3, 1, number)).random() / 4 for number in range(30)]
    found = Search(seed=3, time_limit=None).run(halving, attempts=30, goal=0.1, label="")
    assert found.cost == next(cost for cost in drawn if cost < 0.1) > min(drawn)


def test_the_time_limit_stops_an_attempt_midway():
    with ThreadPoolExecutor(2) as pool:
        for executor in (None, pool):
            search = Search(seed=0, time_limit=0.01, executor=executor)
            found = search.run(endless, attempts=5, goal=0, label="")
            assert search.stopped == "the time limit"
            assert found.cost == 1 / found.point[0]


def test_ctrl_c_keeps_the_best():
    def interrupted(rng):
        yield Candidate(1, np.zeros(1))
        yield Candidate(2, np.ones(1))
        raise KeyboardInterrupt

    search = Search(seed=0, time_limit=None)
    assert search.run(interrupted, attempts=5, goal=0, label="").cost == 1
    assert search.stopped == "Ctrl-C"


@pytest.mark.parametrize("progress", [True, False])
def test_progress_is_shown_on_request(progress, capsys, monkeypatch):
    monkeypatch.setattr(_search, "_QUIET_SECONDS", 0)
    clock = count()  # every look at it finds a second gone
    monkeypatch.setattr("tqdm.std.time", lambda: next(clock))
    search = Search(seed=0, time_limit=None, progress=progress)
    search.run(halving, attempts=3, goal=0, label="hunting")
    assert ("hunting" in capsys.readouterr().err) == progress

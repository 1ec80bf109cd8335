"""Many seeded attempts at one goal: in order, on an executor or not, until time runs out."""

import math
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor, Future, wait
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cache
from itertools import islice

import numpy as np
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from qiskit_ac._checks import RealArray

_QUIET_SECONDS = 2.0  # a shorter search shows no progress bar
_GRACE_SECONDS = 2.0  # for workers to hand in their best once the search has stopped


@dataclass(frozen=True)
class Candidate:
    """A point and its cost; lower is better."""

    cost: float
    point: RealArray


# An attempt draws its starts from the generator and yields candidates as it goes, at least one
# and often, since it can be stopped only there. It must be picklable to run in other processes.
Attempt = Callable[[np.random.Generator], Iterator[Candidate]]


class Search:
    """The seed, the clock and the workers that the stages of one design share.

    Attempts are numbered, seeded by their number and judged in that order, so an executor
    changes the speed and never the result.

    Attributes:
        stopped: Why the search was cut short ("the time limit" or "Ctrl-C"), or None.
    """

    def __init__(
        self,
        *,
        seed: int,
        time_limit: float | None,
        executor: Executor | None = None,
        progress: bool | None = False,
    ) -> None:
        self.stopped: str | None = None
        self._seed, self._executor, self._progress = seed, executor, progress
        self._began = time.time()  # the one clock that other processes share
        self._deadline = self._began + (math.inf if time_limit is None else time_limit)
        self._stage = 0

    def run(self, attempt: Attempt, *, attempts: int, goal: float, label: str) -> Candidate:
        """Return the first attempt's best to cost less than `goal`, or else the best of all."""
        self._stage += 1
        seeds = ((self._seed, self._stage, number) for number in range(attempts))
        best: Candidate | None = None
        bar = tqdm(
            desc=label,
            total=attempts,
            unit="attempt",
            leave=False,
            miniters=0,
            delay=max(0.1, self._began + _QUIET_SECONDS - time.time()),
            disable=None if self._progress is None else not self._progress,
        )
        stream = self._spread(attempt, seeds) if self._executor else self._serial(attempt, seeds)
        # Threaded BLAS is slower on these small matrices, and rounds differently.
        with bar, closing(stream), _blas().limit(limits=1):
            try:
                for candidate, finished in stream:
                    if best is None or candidate.cost < best.cost:
                        best = candidate
                        bar.set_postfix_str(f"best {best.cost:.3g}", refresh=False)
                    bar.update(finished)
                    if finished and best.cost < goal:
                        break
            except KeyboardInterrupt:
                self.stopped = "Ctrl-C"
        # Stopped before any news, a stage still owes a result; a second Ctrl-C ends this too.
        return best or next(attempt(np.random.default_rng(self._seed)))

    def _out_of_time(self) -> bool:
        if time.time() > self._deadline:
            self.stopped = "the time limit"
        return self.stopped is not None

    def _serial(
        self, attempt: Attempt, seeds: Iterator[tuple[int, ...]]
    ) -> Generator[tuple[Candidate, bool], None, None]:
        """Yield each candidate, and whether its attempt has finished."""
        for seed in seeds:
            for candidate in attempt(np.random.default_rng(seed)):
                yield candidate, False
                if self._out_of_time():
                    return
            yield candidate, True

    def _spread(
        self, attempt: Attempt, seeds: Iterator[tuple[int, ...]]
    ) -> Generator[tuple[Candidate, bool], None, None]:
        """Do as `_serial` does, with one attempt in flight on each worker."""
        assert self._executor is not None
        width = getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1
        pending: deque[Future[Candidate]] = deque()
        try:
            while True:
                for seed in islice(seeds, width - len(pending)):
                    job = (attempt, seed, self._deadline, os.getpid())
                    pending.append(self._executor.submit(_best_of_attempt, *job))
                if not pending:
                    return
                while not wait([pending[0]], timeout=0.2).done and not self._out_of_time():
                    pass
                if self._out_of_time():
                    break
                yield pending.popleft().result(), True
        except KeyboardInterrupt:
            self.stopped = "Ctrl-C"
        finally:
            running = [future for future in pending if not future.cancel()]
        done = wait(running, timeout=_GRACE_SECONDS).done
        for future in running:
            if future in done and not future.exception():
                yield future.result(), False


def _best_of_attempt(
    attempt: Attempt, seed: tuple[int, ...], deadline: float, parent: int
) -> Candidate:
    """Run one attempt on a worker, to its end, the deadline or Ctrl-C."""
    with ExitStack() as stack:
        interrupted = threading.Event()
        if os.getpid() != parent:  # these settings are global, and the parent has its own
            stack.enter_context(_blas().limit(limits=1))
            if threading.current_thread() is threading.main_thread():
                previous = signal.signal(signal.SIGINT, lambda *_: interrupted.set())
                stack.callback(signal.signal, signal.SIGINT, previous)
        candidates = attempt(np.random.default_rng(seed))
        best = next(candidates)
        for candidate in candidates:
            best = candidate if candidate.cost < best.cost else best
            if time.time() > deadline or interrupted.is_set():
                break
        return best


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()

"""One proof on the workers of a Dask cluster.

The client's process keeps the open boxes. It lends some to each idle worker thread, with the best
point so far, as a task that searches for a moment and returns what is left. So the work is
rebalanced and incumbents are shared after every task. A task is a pure function, which Dask may
run again if its worker dies. Once Dask gives one up, the search ends with what it has.
"""

import math
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from concurrent.futures import TimeoutError as FutureTimeout
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

import distributed

from . import _native
from ._input import Options, Text
from ._result import Result, result_of

# A task's seconds: a share of the time so far, so that short searches spread quickly.
_SHORTEST, _LONGEST, _SHARE = 0.1, 2.0, 0.05

# What a task takes and brings back stays within these many boxes and megabytes.
_MAX_BOXES = 20_000
_TASK_MEMORY = 10

# The seconds that the scheduler gets beyond the time limit, to answer a call that is under way.
_GRACE = 0.25

_Answer = TypeVar("_Answer")


def _within(seconds: float, call: Callable[[], _Answer]) -> _Answer:
    """The result of a call to the cluster. A client waits long for a scheduler that is gone."""
    answer: Future[_Answer] = Future()

    def run() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return answer.result(min(seconds, threading.TIMEOUT_MAX))


def _search_part(text: Text, part: bytes, options: Options) -> tuple[bytes, bool]:
    """Also tells whether a gap that is wider than the search's own has ended the whole proof."""
    search = _native.Search.from_bytes(part)
    result = result_of(search.resume(text, options))
    return search.to_bytes(), result.stop is None and search.count_boxes() > 0


class _Proof:
    def __init__(self, text: Text, options: Options, client: Any) -> None:
        self.text, self.options, self.client = text, options, client
        self.search = _native.Search(text, options.checkpoint)
        self.started = self.saved = time.monotonic()
        self.running: set[Any] = set()
        self.has_news = threading.Event()
        self.capacity = math.inf
        self.shortest = _SHORTEST
        self.is_close_enough = False

    def remaining(self) -> float:
        limit = math.inf if self.options.time_limit is None else self.options.time_limit
        return max(0.0, self.started + limit - time.monotonic())

    def ask(self, call: Callable[[], _Answer]) -> _Answer:
        return _within(self.remaining() + _GRACE, call)

    def lend(self, idle: int) -> bytes:
        """A sample of the boxes that leaves as much for each other idle thread, and in reserve."""
        count, step = self.search.count_boxes(), idle + 1
        span = step * _MAX_BOXES
        # Boxes of low bound soon close, so lending these keeps their number from growing.
        start = max(0, count - span) if count > self.capacity else 0
        return self.search.lend(start, start + span, step).to_bytes()

    def submit(self) -> None:
        n_threads = max(1, sum(self.ask(self.client.nthreads).values()))
        seconds = max(min(_SHARE * (time.monotonic() - self.started), _LONGEST), self.shortest)
        options = Options(
            time_limit=min(seconds, self.remaining()),
            threads=1,
            gap=self.options.gap,
            memory_limit=_TASK_MEMORY,
        )
        while (idle := n_threads - len(self.running)) > 0 and self.search.count_boxes() > 0:
            with warnings.catch_warnings():
                # Scattered data would die with its worker; a task's own arguments do not.
                warnings.filterwarnings("ignore", "Sending large graph")
                part = self.lend(idle)
                task = self.client.submit(_search_part, self.text, part, options, pure=False)
            task.add_done_callback(lambda _: self.has_news.set())
            self.running.add(task)

    def collect(self) -> None:
        """Takes back the tasks that end within a moment. Raises what made the cluster lose one."""
        self.has_news.wait(min(_LONGEST, self.remaining()))
        self.has_news.clear()
        for task in [task for task in self.running if task.done()]:
            self.running.remove(task)
            part, is_close_enough = self.ask(task.result)
            self.search.take_back(part)
            self.is_close_enough |= is_close_enough

    def save(self) -> None:
        try:
            self.search.save()
        except OSError as error:
            warnings.warn(str(error), RuntimeWarning, stacklevel=2)
        self.saved = time.monotonic()

    def resume_here(self, seconds: float) -> Result:
        options = replace(self.options, time_limit=min(seconds, self.remaining()))
        return result_of(self.search.resume(self.text, options))

    def give_up(self) -> Result:
        return result_of(self.search.resume(self.text, self.options, is_cancelled=True))

    def report_loss(self, loss: BaseException) -> Result:
        """The lost task's boxes count as open, so the bound holds and a checkpoint keeps them."""
        reason = f"the cluster lost a task ({type(loss).__name__}: {loss})"
        warnings.warn(f"{reason}; the best point so far is returned", RuntimeWarning, stacklevel=2)
        result = self.give_up()
        if result.status != "optimal":
            result["message"] = reason
        return result

    def begin(self) -> Result:
        """Searches in this process until the first boxes are done. No task gets less time."""
        result = self.resume_here(self.shortest)
        while result.stop == "time_limit" and result.nodes <= 1 and self.remaining() > 0:
            self.shortest *= 4
            result = self.resume_here(self.shortest)
        return result

    def spread(self, n_variables: int) -> Result:
        # The last step makes a tree of the boxes, which then take about this many bytes each.
        self.capacity = 1e6 * self.options.memory_limit / (40 * n_variables + 400)
        try:
            while self.remaining() > 0 and (self.running or self.search.count_boxes() > 0):
                self.submit()
                self.collect()
                if self.is_close_enough:
                    break
                if time.monotonic() - self.saved >= self.options.checkpoint_interval:
                    self.save()
        except KeyboardInterrupt:
            return self.give_up()
        except Exception as error:
            if not (isinstance(error, FutureTimeout) and self.remaining() == 0):
                return self.report_loss(error)
        # Boxes that are still lent out count as open, so the bound holds.
        return self.resume_here(0)


def prove(text: Text, options: Options, client: Any) -> Result:
    """Searches until the proof is finished, the time is up or Ctrl-C is pressed."""
    if not isinstance(client, distributed.Client):
        raise ValueError(f"client must be a distributed.Client, not {type(client).__name__}")
    proof = _Proof(text, options, client)
    try:
        result = proof.begin()
        if result.stop == "time_limit":
            result = proof.spread(len(result.variables))
    finally:
        proof.save()
        # A cluster that is gone has nothing left to cancel.
        with suppress(Exception):
            cancel: Callable[..., object] = client.cancel
            _within(_GRACE, lambda: cancel(list(proof.running)))
    result["seconds"] = time.monotonic() - proof.started
    return result

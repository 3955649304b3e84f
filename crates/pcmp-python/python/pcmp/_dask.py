"""One proof on the workers of a Dask cluster.

The client's process keeps the open boxes. It lends some to each idle worker thread, with the best
point so far, as a task that searches for a moment and returns what is left. So the work is
rebalanced and incumbents are shared after every task. A task is a pure function, which Dask may
run again if its worker dies. Once Dask gives one up, the search ends with what it has.
"""

import math
import time
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import Any

import distributed

from . import _native
from ._input import Options, Text
from ._result import Result, result_of

# A task's seconds: a share of the time so far, so that short searches spread quickly.
_SHORTEST, _LONGEST, _SHARE = 0.1, 2.0, 0.05

# What a task takes and brings back stays within these many boxes and megabytes.
_MAX_BOXES = 20_000
_TASK_MEMORY = 10


def _search_part(text: Text, part: bytes, options: Options) -> bytes:
    search = _native.Search.from_bytes(part)
    search.resume(text, options)
    return search.to_bytes()


class _Proof:
    def __init__(self, text: Text, options: Options, client: Any) -> None:
        self.text, self.options, self.client = text, options, client
        self.search = _native.Search(text, options.checkpoint)
        self.started = self.saved = time.monotonic()
        self.running: set[Any] = set()
        self.capacity = math.inf
        self.shortest = _SHORTEST
        self.loss: BaseException | None = None

    def remaining(self) -> float:
        limit = math.inf if self.options.time_limit is None else self.options.time_limit
        return max(0.0, self.started + limit - time.monotonic())

    def lend(self, idle: int) -> bytes:
        """A sample of the boxes that leaves as much for each other idle thread, and in reserve."""
        count, step = self.search.count_boxes(), idle + 1
        span = step * _MAX_BOXES
        # Boxes of low bound soon close, so lending these keeps their number from growing.
        start = max(0, count - span) if count > self.capacity else 0
        return self.search.lend(start, start + span, step).to_bytes()

    def submit(self) -> None:
        n_threads = max(1, sum(self.client.nthreads().values()))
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
            self.running.add(task)

    def collect(self) -> None:
        wait: Callable[..., Any] = distributed.wait
        try:
            done = wait(
                self.running, min(_LONGEST, self.remaining()), return_when="FIRST_COMPLETED"
            ).done
        except distributed.TimeoutError:
            return
        except CancelledError as error:
            self.loss = error
            return
        for task in done:
            self.running.remove(task)
            try:
                part = task.result()
            except Exception as error:
                self.loss = error
            else:
                self.search.take_back(part)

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

    def report_loss(self) -> Result:
        """The lost task's boxes count as open, so the bound holds and a checkpoint keeps them."""
        reason = f"the cluster lost a task ({type(self.loss).__name__}: {self.loss})"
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
                if self.loss is not None:
                    return self.report_loss()
                if time.monotonic() - self.saved >= self.options.checkpoint_interval:
                    self.save()
        except KeyboardInterrupt:
            return self.give_up()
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
        proof.client.cancel(list(proof.running))
        proof.save()
    result["seconds"] = time.monotonic() - proof.started
    return result

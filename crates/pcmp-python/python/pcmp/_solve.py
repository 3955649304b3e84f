"""The solver of all problems."""

import dataclasses
import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from . import _native
from ._arrays import Floats, finite
from ._input import Options, Path, Text, path_text
from ._keywords import explained
from ._problems import Problem, read
from ._result import Result, result_of

if TYPE_CHECKING:
    from distributed import Client


@explained
def solve(
    problem: Problem | Path,
    *,
    method: str = "auto",
    start: Mapping[str, Any] | None = None,
    set: Mapping[str, str | float] | None = None,
    pair_bounds: str = "marked",
    prices: bool = False,
    callback: Callable[[Result], Any] | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    gap: float = 1e-6,
    tolerance: float | None = None,
    seed: int = 0,
    all_solutions: bool = False,
    steps: int | None = None,
    bundle_size: int | None = None,
    iterates: bool = False,
    graph: bool = False,
    memory_limit: float = 1000,
    checkpoint: Path | None = None,
    checkpoint_interval: float = 60,
    client: "Client | None" = None,
) -> Result:
    """Solves a `PCMP`, a `VI`, a `Game`, an `MPEC`, or the problem in a file.

    Other Python threads run meanwhile. Ctrl-C acts like the time limit: the result then holds the
    best point and bound so far, and the message `interrupted`.

    Args:
        problem: The problem, or the path of a TOML, JSON, LP, MPS or .nl file.
        method: For a PCMP `global`, `report` or `local`; for a VI `newton`, `interior`, `homotopy`,
            `bundle`, `bundle-printed` or `antimonotone`; for an MPEC `local`, `inner`, `outer` or
            `set`.
        start: An earlier result, or a dictionary of values by name, from which to begin.
        set: New numbers or expressions for some of the problem's `definitions`.
        pair_bounds: `declared` makes all bounds of a .nl file's variable part of its pair.
        prices: Whether to find the `prices` of the rows of an LP, MPS or .nl file. Other problems
            get those of their named constraints anyway.
        callback: Is called with each iterate of a VI, and each better point of another problem, as
            a `Result` with `x`, `objective`, `bound`, `residual` and `seconds`. It ends the solve
            by returning True or raising StopIteration.
        time_limit: In seconds.
        threads: By default, one for each core.
        gap: The relative distance from objective to bound that counts as closed.
        tolerance: The residual from which on a point is tested for an equilibrium; 1e-8 by default.
        seed: Of random choices.
        all_solutions: Whether to list all `solutions` of a VI, and say if they are `complete`.
        steps: The most steps of `bundle` and `bundle-printed` (200), or of `antimonotone` (500).
        bundle_size: The most pieces in the bundle of the first two; 20 by default.
        iterates: Whether the result of a PCMP or a VI lists the method's `iterates`.
        graph: Whether a PCMP's result has the intersection `graph` at its point.
        memory_limit: The megabytes that the open boxes of a PCMP's proof may take.
        checkpoint: A file from which a PCMP's proof resumes if it exists, and to which it is saved.
        checkpoint_interval: The seconds between two saves.
        client: A `distributed.Client` whose workers share a PCMP's proof. It needs `pcmp[dask]`.

    Raises:
        ValueError: For bad input. Limits, infeasibility and failure are statuses instead.
        OSError: If the file cannot be read.
    """
    if isinstance(problem, str | os.PathLike):
        problem = read(problem)
    if not isinstance(problem, Problem):
        raise ValueError(f"expected a problem or a path, not {type(problem).__name__}")
    options = Options(
        method=method,
        time_limit=time_limit,
        threads=threads,
        gap=gap,
        memory_limit=memory_limit,
        tolerance=tolerance,
        seed=seed,
        all_solutions=bool(all_solutions),
        steps=steps,
        bundle_size=bundle_size,
        iterates=bool(iterates),
        graph=bool(graph),
        prices=bool(prices),
        checkpoint=None if checkpoint is None else path_text("checkpoint", checkpoint),
        checkpoint_interval=checkpoint_interval,
    )
    if client is None:
        text = _amended(problem._text, set, pair_bounds)
        answer = _native.solve(
            text, problem._operator, problem._pieces, _start(start), _watcher(callback), options
        )
        result = result_of(answer)
        is_unsolved = result.status in ("failed", "limit") and result.stop != "cancelled"
        if is_unsolved and result.x is not None and (cause := problem._explain_failure(result.x)):
            result["message"] += f"; {cause}"
            result._summary += f"\n{cause}"
        return result
    if iterates or graph or any(own is not None for own in (steps, bundle_size, start, callback)):
        raise ValueError(
            "a proof on a client has no iterates, graph, steps, bundle, start or callback"
        )
    from ._dask import prove

    return prove(_amended(problem._whole_text("a client"), set, pair_bounds), options, client)


def _amended(text: Text, definitions: Mapping[str, str | float] | None, pair_bounds: str) -> Text:
    if pair_bounds not in ("marked", "declared"):
        raise ValueError(f"pair_bounds must be 'marked' or 'declared', not {pair_bounds!r}")
    if not isinstance(definitions, Mapping | None):
        raise ValueError(f"set must be a dictionary, not {definitions!r}")
    changes = [
        (str(name), own if isinstance(own, str) else repr(float(finite(f"set[{name!r}]", own, 0))))
        for name, own in (definitions or {}).items()
    ]
    is_declared = pair_bounds == "declared"
    return dataclasses.replace(text, definitions=changes, has_declared_pair_bounds=is_declared)


def _start(given: Mapping[str, Any] | None) -> Text | None:
    """The point as the JSON of a result."""
    if given is None:
        return None
    point = given.point if isinstance(given, Result) else given
    if not isinstance(point, Mapping):
        raise ValueError("start must be a result with a point, or a dictionary of values by name")
    return Text.of_data({"variables": list(point), "x": finite("start", list(point.values()), 1)})


def _watcher(callback: Callable[[Result], Any] | None) -> Callable[..., bool] | None:
    if callback is None:
        return None
    if not callable(callback):
        raise ValueError(f"callback must be a callable, not {callback!r}")

    def stops(x: Floats, *numbers: float | None) -> bool:
        keys = ("objective", "bound", "residual", "seconds")
        try:
            return bool(callback(Result(zip(keys, numbers, strict=True), x=x)))
        except StopIteration:
            return True

    return stops

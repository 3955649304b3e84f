"""The solver of all problems."""

import os
from typing import TYPE_CHECKING

from . import _native
from ._input import Options, Path, path_text
from ._problems import Problem, read
from ._result import Result, result_of

if TYPE_CHECKING:
    from distributed import Client


def solve(
    problem: Problem | Path,
    *,
    method: str = "auto",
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
    """Solves a `PCMP`, a `VI`, an `MPEC`, or the problem in a file.

    Other Python threads run meanwhile. Ctrl-C acts like the time limit: the result then holds the
    best point and bound so far, and the message `interrupted`.

    Args:
        problem: The problem, or the path of a TOML, JSON, LP, MPS or .nl file.
        method: For a PCMP `global`, `report` or `local`; for a VI `newton`, `interior`, `homotopy`,
            `bundle`, `bundle-printed` or `antimonotone`; for an MPEC `inner`, `outer` or `set`.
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
        checkpoint=None if checkpoint is None else path_text("checkpoint", checkpoint),
        checkpoint_interval=checkpoint_interval,
    )
    if client is None:
        return result_of(_native.solve(problem._text, problem._operator, problem._pieces, options))
    if iterates or graph or steps is not None or bundle_size is not None:
        raise ValueError("a proof that a client shares out has no iterates, graph, steps or bundle")
    from ._dask import prove

    return prove(problem._whole_text("a client"), options, client)

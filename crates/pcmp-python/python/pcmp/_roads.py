"""Traffic on road networks, and the design of tolls and capacities."""

import json
import math
import numbers
import os
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _native
from ._input import Options, check_ranges
from ._result import Result, result_of
from ._tables import NETWORK, NODES, TURNS, Table, class_tables, table, trips_table

_LABELS = ("from", "to", "link_id", "direction")
_MESSAGES = {"solved": "all trips are carried, and fresh shortest paths confirm both gaps"}


class Roads:
    """A network's tables, and the command's options for them as keywords."""

    def __init__(
        self,
        network: Any,
        trips: Any,
        nodes: Any,
        classes: Any,
        turns: Any,
        encoding: str | None,
        options: dict[str, Any],
    ) -> None:
        self.path = os.fspath(network) if isinstance(network, str | os.PathLike) else None
        is_folder = self.path is not None and os.path.isdir(self.path)
        self.network = None if is_folder else table("network", network, encoding, NETWORK)
        self.trips = None if trips is None else trips_table(trips, encoding)
        self.nodes = None if nodes is None else table("nodes", nodes, encoding, NODES)
        self.turns = None if turns is None else table("turns", turns, encoding, TURNS)
        self.classes: Table | None = None
        self.class_trips: list[Table] = []
        if classes is not None:
            self.classes, self.class_trips = class_tables(classes, encoding)
        self.encoding, self.options = encoding, options


@dataclass(frozen=True)
class Plan:
    """A design's measures, what holds for rows that do not say, and how to search."""

    measures: Table
    defaults: dict[str, Any]
    starts: int = 40
    equilibrium_gap: float = 1e-12

    def __post_init__(self) -> None:
        check_ranges(self, [("equilibrium_gap", numbers.Real, 0, math.inf)])
        check_ranges(self, [("starts", numbers.Integral, 0, 2**32)])


def assign(
    network: Any,
    trips: Any = None,
    *,
    system_optimum: bool = False,
    gap: float = 1e-10,
    routes: bool = False,
    zone_costs: bool = False,
    nodes: Any = None,
    classes: Any = None,
    turns: Any = None,
    time_limit: float | None = None,
    threads: int | None = None,
    encoding: str | None = None,
    **options: Any,
) -> Result:
    """Finds the user equilibrium, where no trip can save by taking another route.

    The result's `x` has the links' flows, and `links` the columns of the command's `--flows` as
    arrays. If the nodes have places, the result has a `__geo_interface__`. A table may be a path,
    a data frame, a dictionary of columns, or a list of dictionaries.

    >>> roads = {"from": 1, "to": 2, "capacity": 100, "free_time": [20, 10], "b": [0, 1]}
    >>> assign(roads, {(1, 2): 120}).x.round(6).tolist()
    [20.0, 100.0]

    Args:
        network: A GMNS folder; a TNTP net file; a table with `from`, `to`, `capacity`, `free_time`
            and other columns of road files; or an array with the columns of a TNTP file.
        trips: A TNTP file; a table with `origin`, `destination` and `trips`; a dictionary by
            `(origin, destination)`; or a square matrix, dense or sparse, whose zones are the nodes
            from 1 on, or a data frame's labels. A folder or `classes` may bring them instead.
        system_optimum: Find the flows of least total cost instead. `links` then has the marginal
            `toll` too.
        gap: The share of the total cost that shortest routes may still save.
        routes: Add `routes`, with a dictionary for each route in use.
        zone_costs: Add `zones`, and the matrix `zone_costs` of the least costs between them.
            With classes, that is a dictionary with a matrix for each.
        nodes: A TNTP node file, or a table or array of `node`, `x`, `y`. A table may also have
            `zone_id` and `node_type`.
        classes: A table with `name`, `trips`, and any of `pce`, `toll_factor`, `value_of_time`,
            `distance_factor`, `demand_factor` and `use`. In a list of dictionaries, `trips` may be
            in any form that the argument of that name takes.
        turns: A table or array of `from`, `via`, `to` and `penalty`, which is `inf` for a ban.
        time_limit: In seconds. Like Ctrl-C, it returns the best flows so far.
        threads: By default, one for each core. The result does not depend on it.
        encoding: Of files that are not UTF-8 and have no byte-order mark.
        options: The command's flags for networks, with `_` for `-`, as listed below.

    Raises:
        ValueError: For bad input, with its line or row.
        OSError: If a file cannot be read.
    """
    roads = Roads(network, trips, nodes, classes, turns, encoding, options)
    limits = Options(gap=gap, time_limit=time_limit, threads=threads)
    answer = _native.assign(roads, bool(system_optimum), limits)
    return _with_tables(result_of(answer, _MESSAGES), answer, routes, zone_costs)


def _describe_options() -> str:
    lines = (f"{name}: {text}." for name, text in _native.road_options())
    indents: dict[str, Any] = {"initial_indent": " " * 8, "subsequent_indent": " " * 12}
    return "\n    Options:\n" + "\n".join(textwrap.fill(line, 100, **indents) for line in lines)


assign.__doc__ = (assign.__doc__ or "").rstrip(" ") + _describe_options()


def design(
    network: Any,
    trips: Any,
    measures: Any,
    *,
    lever: str | None = None,
    upper: float | None = None,
    power: float | None = None,
    price_factor: float | None = None,
    starts: int = Plan.starts,
    seed: int = 0,
    gap: float = 1e-6,
    equilibrium_gap: float = Plan.equilibrium_gap,
    routes: bool = False,
    zone_costs: bool = False,
    nodes: Any = None,
    classes: Any = None,
    turns: Any = None,
    time_limit: float | None = None,
    threads: int | None = None,
    encoding: str | None = None,
    **options: Any,
) -> Result:
    """Chooses tolls or added capacities, for the least total time plus investment.

    The result's `x` has the amount of each measure, and `links` the equilibrium under them. The
    status is `feasible`, or `optimal` where the system optimum, its `bound`, closes the gap. All
    arguments that are not listed here are those of `assign`. With a folder, `trips` may be None.

    Args:
        measures: A table with `from` and `to`, and any of `lever`, `lower`, `upper`, `price` and
            `power`. An amount `y` takes an investment of `price * y**power`. Parallel links need
            `link`, their row in the network from 1 on.
        lever: `toll` or `capacity`, for rows that do not say. Rows with a price add capacity.
        upper: The bound of rows without one.
        power: The power of rows without one; 1 by default.
        price_factor: Multiplies all prices.
        starts: The most descents.
        seed: Of the random starts.
        gap: The share of the greatest possible saving that may remain open.
        equilibrium_gap: The gap of each equilibrium.
    """
    roads = Roads(network, trips, nodes, classes, turns, encoding, options)
    defaults = {"lever": lever, "upper": upper, "power": power, "price_factor": price_factor}
    plan = Plan(table("measures", measures, encoding), defaults, starts, equilibrium_gap)
    limits = Options(gap=gap, seed=seed, time_limit=time_limit, threads=threads)
    answer = _native.design(roads, plan, limits)
    return _with_tables(result_of(answer), answer, routes, zone_costs)


def _with_tables(result: Result, answer: _native.Answer, routes: bool, zone_costs: bool) -> Result:
    if result.links is not None:
        result["links"] = {
            name: np.array(column, dtype=None if name in _LABELS else np.float64)
            for name, column in result.links.items()
        }
    if routes:
        result["routes"] = json.loads(answer.routes() or "null")
    if zone_costs:
        result["zones"] = json.loads(answer.zones() or "null")
        by_class = {own["name"]: answer.zone_costs(k) for k, own in enumerate(result.classes)}
        result["zone_costs"] = by_class or answer.zone_costs(0)
    return result

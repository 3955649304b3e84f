"""Traffic on road networks, and the design of tolls and capacities."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _native
from ._input import Options, check_choices, check_ranges
from ._result import Result, result_of
from ._tables import NETWORK, NODES, Table, table, trips_table

_MESSAGES = {"solved": "all trips are carried, and fresh shortest paths confirm both gaps"}


@dataclass(frozen=True)
class Roads:
    """A network's tables, and what they leave out."""

    network: Table
    trips: Table
    nodes: Table | None
    toll_factor: float | None = None
    distance_factor: float | None = None
    hours: float | None = None
    yield_capacity: float | None = None
    first_thru_node: int | None = None
    demand_factor: float | None = None
    decimal: str | None = None
    top_rows: str | None = None

    def __post_init__(self) -> None:
        names = ("toll_factor", "distance_factor", "hours", "yield_capacity", "demand_factor")
        check_ranges(self, [(name, numbers.Real, 0, math.inf) for name in names])
        check_ranges(self, [("first_thru_node", numbers.Integral, 0, 2**64 - 1)])
        check_choices(self, decimal=(".", ","), top_rows=("data", "skip"))


@dataclass(frozen=True)
class Plan:
    """A design's measures, and how to search."""

    measures: Table
    lever: str | None = None
    upper: float | None = None
    power: float | None = None
    price_factor: float | None = None
    starts: int = 40
    equilibrium_gap: float = 1e-12

    def __post_init__(self) -> None:
        names = ("upper", "power", "price_factor", "equilibrium_gap")
        check_ranges(self, [(name, numbers.Real, 0, math.inf) for name in names])
        check_ranges(self, [("starts", numbers.Integral, 0, 2**32)])
        check_choices(self, lever=("toll", "capacity"))


def assign(
    network: Any,
    trips: Any,
    *,
    system_optimum: bool = False,
    gap: float = 1e-10,
    routes: bool = False,
    zone_costs: bool = False,
    nodes: Any = None,
    toll_factor: float | None = None,
    distance_factor: float | None = None,
    hours: float | None = None,
    yield_capacity: float | None = None,
    first_thru_node: int | None = None,
    demand_factor: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    top_rows: str | None = None,
) -> Result:
    """Finds the user equilibrium, where no trip can save by taking another route.

    The result's `x` has the links' flows, and `links` the columns `from`, `to`, `flow`, `time` and
    `cost` as arrays. A table may be a path, a data frame, a dictionary of columns, or a list of
    dictionaries.

    >>> roads = {"from": 1, "to": 2, "capacity": 100, "free_time": [20, 10], "b": [0, 1]}
    >>> assign(roads, {(1, 2): 120}).x.round(6).tolist()
    [20.0, 100.0]

    Args:
        network: A TNTP net file; a table with `from`, `to`, `capacity`, `free_time` and any of `b`,
            `power`, `length`, `toll` and `type`; or an array with the columns of a TNTP file.
        trips: A TNTP file; a table with `origin`, `destination` and `trips`; a dictionary by
            `(origin, destination)`; or a square matrix, dense or sparse, whose zones are the nodes
            from 1 on, or a data frame's labels.
        system_optimum: Find the flows of least total cost instead. `links` then has the marginal
            `toll` too.
        gap: The share of the total cost that shortest routes may still save.
        routes: Add `routes`, with a dictionary for each route in use.
        zone_costs: Add `zones`, and the matrix `zone_costs` of the least costs between them.
        nodes: Places for the picture: a TNTP node file, or a table or array of `node`, `x`, `y`.
        toll_factor: The time that a unit of toll is worth.
        distance_factor: The time that a unit of length is worth.
        hours: The hours that the trips are spread over, by which capacities are multiplied.
        yield_capacity: Makes links of type 0 yield to those of type 1, with this capacity.
        first_thru_node: Routes never pass through nodes with a lower number.
        demand_factor: Multiplies all trips.
        time_limit: In seconds. Like Ctrl-C, it returns the best flows so far.
        threads: By default, one for each core. The result does not depend on it.
        encoding: Of files that are not UTF-8 and have no byte-order mark.
        decimal: The decimal mark, where a file leaves it in doubt.
        top_rows: `data` or `skip`: what rows above a header are, where they look like data.

    Raises:
        ValueError: For bad input, with its line or row.
        OSError: If a file cannot be read.
    """
    roads = Roads(
        *_tables(network, trips, nodes, encoding),
        toll_factor=toll_factor,
        distance_factor=distance_factor,
        hours=hours,
        yield_capacity=yield_capacity,
        first_thru_node=first_thru_node,
        demand_factor=demand_factor,
        decimal=decimal,
        top_rows=top_rows,
    )
    options = Options(gap=gap, time_limit=time_limit, threads=threads)
    answer = _native.assign(roads, bool(system_optimum), options)
    return _with_tables(result_of(answer, _MESSAGES), answer, routes, zone_costs)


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
    time_limit: float | None = None,
    threads: int | None = None,
    encoding: str | None = None,
    **rules: Any,
) -> Result:
    """Chooses tolls or added capacities, for the least total time plus investment.

    The result's `x` has the amount of each measure, and `links` the equilibrium under them. The
    status is `feasible`, or `optimal` where the system optimum, its `bound`, closes the gap. All
    arguments that are not listed here are those of `assign`.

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
        rules: `toll_factor`, `distance_factor`, `hours`, `yield_capacity`, `first_thru_node`,
            `demand_factor`, `decimal` and `top_rows`.
    """
    roads = Roads(*_tables(network, trips, nodes, encoding), **rules)
    listed = table("measures", measures, encoding)
    plan = Plan(listed, lever, upper, power, price_factor, starts, equilibrium_gap)
    options = Options(gap=gap, seed=seed, time_limit=time_limit, threads=threads)
    answer = _native.design(roads, plan, options)
    return _with_tables(result_of(answer), answer, routes, zone_costs)


def _tables(
    network: Any, trips: Any, nodes: Any, encoding: str | None
) -> tuple[Table, Table, Table | None]:
    places = None if nodes is None else table("nodes", nodes, encoding, NODES)
    return table("network", network, encoding, NETWORK), trips_table(trips, encoding), places


def _with_tables(result: Result, answer: _native.Answer, routes: bool, zone_costs: bool) -> Result:
    if result.links is not None:
        result["links"] = {name: np.array(column) for name, column in result.links.items()}
    if routes:
        result["routes"] = answer.routes()
    if zone_costs:
        result["zones"], result["zone_costs"] = answer.zones(), answer.zone_costs()
    return result

"""Problems with several decision makers: games, and programs with equilibrium constraints."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from . import _document
from ._arrays import finite, spread
from ._forms import Affine, Quadratic
from ._keywords import explained
from ._problems import Definitions, Problem, Start, Variables, _one_of


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """The follower of an `MPEC`, or a player of a `Game`, who chooses `y` given the others' `x`.

    Give one of `operator` (expressions, or an `Affine`), a convex function to `minimize`, or a
    concave one to `maximize`. Arrays run over `x` and then `y`; a matrix may leave out `x`.
    Constraints are convex in its own variables. `multipliers` holds further ones, each under the
    name of its multiplier, which the leader may use. The rest is as for `VI`, with the names `y0`,
    `y1` by default; for several followers `y0_0`, `y1_0` and so on. A game's result lists each
    player under its `name`.
    """

    operator: str | Sequence[str] | Affine | None = None
    _: KW_ONLY
    minimize: str | Quadratic | None = None
    maximize: str | Quadratic | None = None
    variables: Variables = None
    bounds: Any = None
    constraints: Any = ()
    y0: Start = None
    multipliers: Mapping[str, str] | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "bounds", _document.lasting(self.bounds))

    def _names(self, prefix: str) -> list[str]:
        count = self.variables
        if count is None and isinstance(self.operator, Affine):
            count = len(finite("operator.M", self.operator.M, 2))
        elif count is None and self.operator is not None:
            count = len(_document.listed(self.operator))
        return _document.names(count, prefix, [], self.bounds, self.y0)

    def _table(self, own: list[str], every: list[str]) -> _document.Table:
        key, given = _one_of(operator=self.operator, minimize=self.minimize, maximize=self.maximize)
        table = _document.domain(own, every, self.bounds, self.constraints, self.y0)
        table |= {"multipliers": self.multipliers, "name": self.name}
        if key != "operator":
            return table | {key: _document.expression(key, given, every)}
        if isinstance(given, Affine):
            offset = spread("operator.q", finite("operator.q", given.q, 0, 1), len(own))
            return table | {key: {"M": finite("operator.M", given.M, 2), "q": offset}}
        return table | {key: _document.listed(given)}


def _named(given: Equilibrium | Sequence[Equilibrium]) -> tuple[list[Equilibrium], list[list[str]]]:
    """The followers as a list, and the names of each one's variables."""
    followers = list(given) if isinstance(given, Sequence) else [given]
    for own in followers:
        if not isinstance(own, Equilibrium):
            raise ValueError(f"expected an Equilibrium, not {type(own).__name__}")
    prefixes = ["y"] if len(followers) == 1 else [f"y{k}_" for k in range(len(followers))]
    return followers, [own._names(prefix) for own, prefix in zip(followers, prefixes, strict=True)]


class Game(Problem):
    """Find a Nash equilibrium: a point at which no player gains by changing its own variables.

    The result has the `players` and their `payoffs`.

    Args:
        players: Each with its own variables, objective and constraints.
        constraints: Those that all players share, at one price.
        definitions: As for `PCMP`.

    Raises:
        ValueError: If the data is malformed, or a constraint is not convex.
    """

    def __init__(
        self,
        players: Sequence[Equilibrium],
        *,
        constraints: Any = (),
        definitions: Definitions = None,
    ) -> None:
        players, names = _named(players)
        every = [name for own in names for name in own]
        tables = [own._table(mine, every) for own, mine in zip(players, names, strict=True)]
        shared = _document.domain(every, every, None, constraints, None)["constraints"]
        self._state({"problem": "game", "equilibrium": tables, "constraints": shared}, definitions)


class MPEC(Problem):
    """Optimize over `(x, y)`, where `y` solves an `equilibrium` that depends on `x`.

    Args:
        equilibrium: The follower's problem, or a list of several followers'. Of several
            solutions, the leader's best counts.
        minimize: The objective, in text or as a `Quadratic` over `x` and then `y`.
        maximize: Instead of `minimize`.
        variables, bounds, x0: The leader's, as for `PCMP`.
        constraints: The leader's. They may involve `y`, and need not be convex.
        definitions: As for `PCMP`.

    Raises:
        ValueError: If the data is malformed, or the follower's objective is not convex.
    """

    @explained
    def __init__(
        self,
        equilibrium: Equilibrium | Sequence[Equilibrium],
        *,
        minimize: str | Quadratic | None = None,
        maximize: str | Quadratic | None = None,
        variables: Variables = None,
        bounds: Any = None,
        constraints: Any = (),
        x0: Start = None,
        definitions: Definitions = None,
    ) -> None:
        followers, names = _named(equilibrium)
        goal, objective = _one_of(minimize=minimize, maximize=maximize)
        bounds, follower = _document.lasting(bounds), [name for own in names for name in own]
        if variables is None and isinstance(objective, Quadratic):
            variables = len(_document.names(None, "x", [objective], None, None)) - len(follower)
        leader = _document.names(variables, "x", [], bounds, x0)
        every = leader + follower
        table = _document.domain(leader, every, bounds, constraints, x0)
        tables = [own._table(mine, every) for own, mine in zip(followers, names, strict=True)]
        table |= {"problem": "mpec", "equilibrium": tables}
        self._state(table | {goal: _document.expression(goal, objective, every)}, definitions)

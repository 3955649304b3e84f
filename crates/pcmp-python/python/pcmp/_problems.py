"""Problems: from arrays and expressions, or from a file."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _document, _native
from ._arrays import Floats, Triples, finite, floats, spread, triples
from ._forms import Affine, Convex, Distance, Quadratic
from ._input import Path, Text
from ._jacobian import find_mistake
from ._keywords import explained

Piece = str | Distance | Quadratic | Convex
Variables = Sequence[str] | int | None
Start = ArrayLike | Mapping[str, float] | None
Definitions = Mapping[str, str | float] | None


class Problem:
    """A checked problem of any kind. It holds a copy of its data, and can be pickled."""

    _text: Text
    _operator: Any = None
    _pieces: Sequence[Any] = ()

    def _explain_failure(self, x: Floats) -> str | None:
        """What is found to be wrong with the callables at the best point `x`, if anything."""
        return None

    def _whole_text(self, user: str) -> Text:
        """The text, for a `user` that has nothing else of the problem."""
        if self._pieces:
            raise ValueError(f"{user} takes no callable pieces: write them as expressions")
        return self._text

    def _state(self, table: _document.Table, definitions: Definitions) -> None:
        if definitions is not None:
            if not isinstance(definitions, Mapping):
                raise ValueError(f"definitions must be a dictionary, not {definitions!r}")
            table["definitions"] = {
                name: value
                if isinstance(value, str)
                else finite(f"definitions[{name!r}]", value, 0)
                for name, value in definitions.items()
            }
        self._text = Text.of_data(table)
        _native.validate(self._text)

    def __repr__(self) -> str:
        origin = "" if self._text.path is None else f" from {self._text.path}"
        return f"<pcmp.{type(self).__name__}{origin}>"


def read(path: Path, *, encoding: str | None = None) -> Problem:
    """Reads a problem in TOML, JSON, LP, MPS or .nl. A fault is a ValueError with its line."""
    problem = Problem()
    problem._text = Text.of_file(path, encoding)
    _native.validate(problem._text)
    return problem


def _one_of(**choices: Any) -> tuple[str, Any]:
    given = [(key, value) for key, value in choices.items() if value is not None]
    if len(given) != 1:
        raise ValueError(f"give exactly one of {', '.join(choices)}")
    return given[0]


class PCMP(Problem):
    """Maximize the least of convex `pieces` over a convex domain.

    Pieces and constraints may also be concave, or any quadratics.

    Args:
        pieces: Expressions in text, `Distance`s, `Quadratic`s and `Convex` callables.
        maximize: Instead of `pieces`, one function to maximize.
        minimize: Instead of `pieces`, one function to minimize.
        variables: Their names, or their number for `x0`, `x1` and so on. By default the arrays
            tell the number.
        bounds: A pair `(low, high)` for each variable or one for all, with None for no bound; or
            SciPy's `Bounds`.
        constraints: Comparisons in text, `LinearConstraint`s, and `Quadratic`s that are at most 0.
            Those in a dictionary have its keys as names, under which the result lists `prices`.
        x0: Where the search begins: an array, or a dictionary of values by name.
        definitions: Named numbers and expressions, for use in other expressions.

    Raises:
        ValueError: If the data is malformed, or a function is not quadratic, convex or concave.
    """

    @explained
    def __init__(
        self,
        pieces: Piece | Iterable[Piece] | None = None,
        *,
        maximize: Piece | None = None,
        minimize: Piece | None = None,
        variables: Variables = None,
        bounds: Any = None,
        constraints: Any = (),
        x0: Start = None,
        definitions: Definitions = None,
    ) -> None:
        goal, given = _one_of(pieces=pieces, maximize=maximize, minimize=minimize)
        if isinstance(given, np.ndarray) and given.dtype.kind in "iuf":
            raise ValueError(f"{goal} is a bare array: wrap it, as in Distance(points)")
        bounds = _document.lasting(bounds)
        items, constraints = _document.listed(given), _document.listed(constraints)
        names = _document.names(variables, "x", items + constraints, bounds, x0)
        functions: list[str | _document.Table] = []
        callables = []
        for k, item in enumerate(items):
            functions += _document.pieces(f"{goal}[{k}]", item, names)
            if isinstance(item, Convex):
                calls = _PieceCalls(f"{goal}[{k}]", item)
                gradient = None if item.gradient is None else calls.gradient
                callables.append((len(functions) - 1, calls.value, gradient))
        if callables and goal == "minimize":
            raise ValueError("a Convex can only be maximized: for a concave cost, use its negative")
        self._pieces = callables
        if goal != "pieces" and len(functions) != 1:
            raise ValueError(f"{goal} takes one function, not {len(functions)}")
        table = _document.domain(names, names, bounds, constraints, x0)
        table |= {"problem": "pcmp", goal: functions if goal == "pieces" else functions[0]}
        self._state(table, definitions)


@dataclass(frozen=True)
class _PieceCalls:
    """A piece's callables, with their results checked."""

    name: str
    piece: Convex

    def value(self, x: Floats) -> Floats:
        return finite(f"the value of {self.name}", self.piece.function(x), 0).reshape(1)

    def gradient(self, x: Floats) -> Triples:
        assert self.piece.gradient is not None
        gradient = floats(f"the gradient of {self.name}", self.piece.gradient(x))
        if gradient.shape != x.shape:
            raise ValueError(
                f"the gradient of {self.name} must have the shape {x.shape}, not {gradient.shape}"
            )
        return triples(self.name, gradient.reshape(1, -1))[0]


class VI(Problem):
    """Find `z` in the domain with `operator(z) @ (x - z) >= 0` for all `x` in the domain.

    Args:
        operator: One expression in text for each variable, an `Affine`, or a callable from an
            array to an array. A callable returns NaN where it is undefined; an exception that it
            raises ends the solve, and is raised by `solve`.
        jac: For a callable, its Jacobian as a dense or sparse matrix. By default, differences.
            If a solve fails, it is compared with those, and the message names a wrong entry.
        sense: `"<="` turns the inequality round.
        variables, bounds, constraints, x0, definitions: As for `PCMP`. The domain may be unbounded.

    Raises:
        ValueError: If the data is malformed, or the domain is not convex.
    """

    _checked: "tuple[_Calls, tuple[Floats, Floats]] | None" = None

    @explained
    def __init__(
        self,
        operator: str | Sequence[str] | Affine | Callable[[Floats], ArrayLike],
        *,
        jac: Callable[[Floats], Any] | None = None,
        sense: str = ">=",
        variables: Variables = None,
        bounds: Any = None,
        constraints: Any = (),
        x0: Start = None,
        definitions: Definitions = None,
    ) -> None:
        if jac is not None and not (callable(jac) and callable(operator)):
            raise ValueError("jac must be a callable, and goes with a callable operator")
        bounds, constraints = _document.lasting(bounds), _document.listed(constraints)
        is_text = not (callable(operator) or isinstance(operator, Affine))
        components = _document.listed(operator) if is_text else []
        variables = len(components) if is_text and variables is None else variables
        names = _document.names(variables, "x", [operator, *constraints], bounds, x0)
        n = len(names)
        if isinstance(operator, Affine):
            entries = _square("operator.M", operator.M, n)
            finite("the nonzero entries of operator.M", entries[2], 1)
            offset = spread("operator.q", finite("operator.q", operator.q, 0, 1), n)
            self._operator = (entries, offset)
        elif callable(operator):
            calls = _Calls(n, operator, jac)
            self._operator = (n, calls.value, None if jac is None else calls.jacobian)
            box = _document.ends((None, None) if bounds is None else bounds)
            self._checked = None if jac is None else (calls, box)
        table = _document.domain(names, names, bounds, constraints, x0)
        table |= {"problem": "vi", "sense": sense, "operator": components if is_text else ["0"] * n}
        self._state(table, definitions)

    def _explain_failure(self, x: Floats) -> str | None:
        if self._checked is None:
            return None
        calls, box = self._checked
        return find_mistake(calls.value, calls.jacobian, x, box)


def _square(name: str, matrix: Any, n: int) -> Triples:
    entries, shape = triples(name, matrix)
    if shape != (n, n):
        raise ValueError(f"{name} must have the shape {(n, n)}, not {shape}")
    return entries


@dataclass(frozen=True)
class _Calls:
    """The user's callables, with their results checked."""

    n: int
    operator: Callable[[Floats], ArrayLike]
    jac: Any

    def value(self, x: Floats) -> Floats:
        returned = self.operator(x)
        if returned is None:
            raise ValueError("the operator returned None")
        value = np.atleast_1d(floats("the operator's value", returned))
        if value.shape != (self.n,):
            raise ValueError(f"the operator must return the shape {(self.n,)}, not {value.shape}")
        return value

    def jacobian(self, x: Floats) -> Triples:
        return _square("the Jacobian", self.jac(x), self.n)

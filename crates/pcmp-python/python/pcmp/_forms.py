"""Functions and constraints given by arrays or callables."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Floats


@dataclass(frozen=True, eq=False)
class Distance:
    """The piece `weight * |x - center|^2 + offset`.

    A matrix `center` gives one piece for each of its rows; `weight` and `offset` are then one
    number for all, or one for each.
    """

    center: ArrayLike
    weight: ArrayLike = 1.0
    offset: ArrayLike = 0.0


@dataclass(frozen=True, eq=False)
class Quadratic:
    """The function `x @ Q @ x / 2 + l @ x + gamma`. `Q` or `l` may be left out.

    As a constraint it means that the function is at most 0.
    """

    Q: Any = None
    l: ArrayLike | None = None  # noqa: E741 - the name in problem files
    gamma: float = 0.0


@dataclass(frozen=True, eq=False)
class Convex:
    """A piece given by a `function` from an array to a number, which you declare convex.

    That cannot be checked, and the result's bound rests on it. The function must be finite within
    the variables' bounds, with values right to 13 digits. Each box of the proof calls it at all of
    its corners, so the problem can have at most 12 variables. `gradient` returns a subgradient; by
    default, differences stand in for it. An exception that either raises is raised by `solve`.
    """

    function: Callable[[Floats], float]
    gradient: Callable[[Floats], ArrayLike] | None = None


@dataclass(frozen=True, eq=False)
class Affine:
    """The operator `M @ x + q`. `M` may be one of SciPy's sparse matrices."""

    M: Any
    q: ArrayLike = 0.0


@dataclass(frozen=True, eq=False)
class LinearConstraint:
    """The rows `lb <= A @ x <= ub`. `A` may be sparse. SciPy's class of this name works too."""

    A: Any
    lb: ArrayLike = -np.inf
    ub: ArrayLike = np.inf

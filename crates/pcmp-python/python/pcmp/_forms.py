"""Functions and constraints given by arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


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

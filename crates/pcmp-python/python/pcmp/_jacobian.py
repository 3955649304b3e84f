"""The check of a user's Jacobian against differences of the operator."""

from collections.abc import Callable

import numpy as np

from ._arrays import Floats, Triples

# The step, as a share of each variable's size. Its square root is the error that is allowed.
_STEP = 1e-6


def find_mistake(
    value: Callable[[Floats], Floats],
    jacobian: Callable[[Floats], Triples],
    x: Floats,
    box: tuple[Floats, Floats],
) -> str | None:
    """Names an entry of the Jacobian at `x` that differences within the `box` contradict.

    All columns are tested at once along a random direction, and then halved until one is left.
    """
    room_above, room_below = box[1] - x, x - box[0]
    sizes = _STEP * np.maximum(np.abs(x), 1) * np.random.default_rng(0).uniform(0.5, 1, len(x))
    steps = np.where(
        room_above >= room_below, np.minimum(sizes, room_above), -np.minimum(sizes, room_below)
    )
    here = value(x)
    rows, columns, entries = jacobian(x)

    def compare(first: int, last: int) -> tuple[int, float, float] | None:
        """A row whose change along these columns is not as claimed, with both changes."""
        step = np.zeros(len(x))
        step[first:last] = steps[first:last]
        terms = entries * step[columns]
        claimed, size = (np.bincount(rows.astype(int), own, len(x)) for own in (terms, abs(terms)))
        whole, half = value(x + step) - here, 2 * (value(x + step / 2) - here)
        # Curvature, kinks and noise show as a difference between the two steps.
        allowed = 10 * abs(whole - half) + _STEP**0.5 * (size + abs(half)) + 1e-13 * abs(here)
        wrong = np.flatnonzero(abs(half - claimed) > allowed)
        return (int(wrong[0]), claimed[wrong[0]], half[wrong[0]]) if len(wrong) else None

    first, last = 0, len(x)
    found = compare(first, last)
    while found and last - first > 1:
        middle = (first + last) // 2
        found = compare(first, middle)
        first, last = (first, middle) if found else (middle, last)
        found = found or compare(first, last)
    if found is None:
        return None
    row, claimed, measured = found
    return (
        f"jac seems to be wrong: its entry [{row}, {first}] is {claimed / steps[first] + 0:.5g} "
        f"at the best point, where differences give {measured / steps[first] + 0:.5g}"
    )

"""Proved optima of piecewise convex problems, equilibria, and optimization over equilibria.

State a problem as a `PCMP`, a `VI`, a `Game` or an `MPEC`, or `read` it from a file, and `solve`
it. `site` and `cover` take places as they are, and `assign` and `design` road networks. Each
returns a `Result`, whose status is `optimal` or `solved` only after a check in the problem's own
units.

>>> import pcmp
>>> problem = pcmp.PCMP(["(x - 1)^2", "(x - 4)^2"], variables=["x"], bounds=[(0, 5)])
>>> result = pcmp.solve(problem)
>>> result.status, result.fun
('optimal', 2.25)
"""

from importlib.metadata import version

from ._command import executable
from ._forms import Affine, Convex, Distance, LinearConstraint, Quadratic
from ._games import MPEC, Equilibrium, Game
from ._places import cover, site
from ._problems import PCMP, VI, Problem, read
from ._result import Result
from ._roads import assign, design
from ._solve import solve

__version__ = version("pcmp")

__all__ = [
    "MPEC",
    "PCMP",
    "VI",
    "Affine",
    "Convex",
    "Distance",
    "Equilibrium",
    "Game",
    "LinearConstraint",
    "Problem",
    "Quadratic",
    "Result",
    "assign",
    "cover",
    "design",
    "executable",
    "read",
    "site",
    "solve",
]

# Help, tracebacks and pickles then show each name as users import it.
for _name in __all__:
    globals()[_name].__module__ = __name__

"""Each kind of problem, from arrays, expressions and files, against independent answers."""

import doctest
import itertools
import pickle
import re
from xml.etree import ElementTree

import numpy as np
import pcmp
import pytest
import scipy.optimize
import scipy.sparse
import scipy.spatial


@pytest.mark.parametrize("seed", range(10))
def test_a_convex_maximum_is_the_best_corner(seed):
    random = np.random.default_rng(seed)
    root, linear = random.normal(size=(5, 5)), random.normal(size=5)
    hessian, corners = root @ root.T, np.array(list(itertools.product([-1, 2], repeat=5)))
    best = max(x @ hessian @ x / 2 + linear @ x + 3 for x in corners)
    result = pcmp.solve(pcmp.PCMP(pcmp.Quadratic(hessian, linear, 3), bounds=(-1, 2)))
    assert (result.status, result.success) == ("optimal", True)
    assert result.fun == pytest.approx(best) and best - 1e-9 <= result.bound
    lowest = pcmp.solve(pcmp.PCMP(minimize=pcmp.Quadratic(-hessian, -linear, -3), bounds=(-1, 2)))
    assert lowest.fun == pytest.approx(-best)


@pytest.mark.parametrize(
    "constraints",
    [
        ["x0 + x1 <= 1", "x0^2 + x1^2 <= 25"],
        [pcmp.LinearConstraint([1, 1], ub=1), pcmp.Quadratic(2 * np.eye(2), gamma=-25)],
        [
            scipy.optimize.LinearConstraint(
                scipy.sparse.csr_array([[-1, -1], [0, 0]]), [-1, -np.inf], [1e3, np.inf]
            ),
            pcmp.Quadratic(2 * scipy.sparse.eye(2), gamma=-25),
        ],
    ],
)
def test_constraints_mean_the_same_in_every_form(constraints):
    bounds = scipy.optimize.Bounds([0, -np.inf], np.inf)
    result = pcmp.solve(pcmp.PCMP(pcmp.Quadratic(l=[1, 0]), bounds=bounds, constraints=constraints))
    assert result.x == pytest.approx([4, -3])


def test_siting_finds_the_best_vertex_of_the_voronoi_diagram():
    border = [(np.cos(t), np.sin(t)) for t in np.linspace(0, 2 * np.pi, 200, endpoint=False)]
    points = np.vstack([np.random.default_rng(1).uniform(-0.7, 0.7, (30, 2)), border])
    vertices = scipy.spatial.Voronoi(points).vertices
    radius = scipy.spatial.KDTree(points).query(vertices[np.hypot(*vertices.T) < 1])[0].max()
    result = pcmp.site(np.asfortranarray(points), count=2)
    assert result.radius == pytest.approx(radius) and len(result.places) == 2
    for nearest in result.nearest:
        assert np.linalg.norm(points[nearest["index"]] - result.x) == pytest.approx(radius)


def test_siting_takes_weights_polygons_and_the_sphere():
    assert pcmp.site([[0], [3]], weights=[1, 4]).x == pytest.approx([1])
    square = {"type": "Polygon", "coordinates": [[[0, 0], [4, 0], [4, 4], [0, 4], [0, 0]]]}
    wall = {"type": "LineString", "coordinates": [[4, 0], [4, 4]]}
    assert pcmp.site([[0, 0]], region=square).x == pytest.approx([4, 4])
    assert pcmp.site([[0, 0]], region=square, obstacles=wall).radius == pytest.approx(4)
    antipode = pcmp.site([[10, 20]], sphere=True, region="globe")
    assert antipode.radius == pytest.approx(np.pi * 6_371_008.8)


def test_coverage_tells_its_verdicts_apart(tmp_path):
    corners = [[0, 0], [0, 2], [2, 0], [2, 2]]
    verdicts = [pcmp.cover(corners, radius).status for radius in (1.5, [1.4] * 4, 2**0.5)]
    assert verdicts == ["covered", "uncovered", "too close to call"]
    assert pcmp.cover(pcmp.PCMP("x0^2 - 4", bounds=[(-1, 1)])).status == "covered"
    (tmp_path / "discs.csv").write_text("x,y,reach\n0,0,1\n3,0,1\n")
    result = pcmp.cover(tmp_path / "discs.csv", "reach", region=[(0, 3), (0, 0.1)])
    assert result.status == "uncovered" and result.x == pytest.approx([1.5, 0.1])


def cubic(x):
    return x**3 - [8, -1]


@pytest.mark.parametrize(
    "given",
    [
        {"operator": ["x0^3 - 8", "x1^3 + 1"]},
        {"operator": cubic},
        {"operator": cubic, "jac": lambda x: np.diag(3 * x**2)},
        {"operator": cubic, "jac": lambda x: scipy.sparse.diags(3 * x**2)},
        {"operator": lambda x: -cubic(x), "sense": "<="},
    ],
)
def test_an_operator_means_the_same_in_every_form(given):
    result = pcmp.solve(pcmp.VI(**given, bounds=(0, None), x0=[1, 1]))
    assert result.status == "solved" and result.x == pytest.approx([2, 0], abs=1e-8)


def test_a_sparse_complementarity_problem():
    n = 3000
    matrix = scipy.sparse.diags([-1.0, 2.5, -1.0], [-1, 0, 1], shape=(n, n))
    offset = np.sin(np.arange(n) / 20)
    x = pcmp.solve(pcmp.VI(pcmp.Affine(matrix, offset), bounds=(0, None))).x
    assert np.abs(np.minimum(x, matrix @ x + offset)).max() <= 1e-8


def test_all_solutions():
    result = pcmp.solve(pcmp.VI(pcmp.Affine([[-1]]), bounds=(-1, 2)), all_solutions=True)
    assert result.complete and result.solutions.tolist() == [[-1], [0], [2]]


@pytest.mark.parametrize(
    ("follower", "objective"),
    [
        ({"operator": "y0 - x0"}, "(x0 - 1)^2 + (y0 - 2)^2"),
        ({"operator": pcmp.Affine([[-1, 1]])}, pcmp.Quadratic(2 * np.eye(2), [-2, -4], 5)),
        ({"minimize": "(y0 - x0)^2", "variables": 1}, "(x0 - 1)^2 + (y0 - 2)^2"),
    ],
)
def test_an_mpec_means_the_same_in_every_form(follower, objective):
    rows = pcmp.LinearConstraint([1, 1], ub=4)
    equilibrium = pcmp.Equilibrium(**follower, bounds=(0, None), constraints=rows)
    result = pcmp.solve(pcmp.MPEC(equilibrium, minimize=objective, bounds=[(0, 10)]))
    assert result.status == "optimal" and result.x == pytest.approx([1.5, 1.5])


@pytest.mark.parametrize("name", ["report-4-1", "game", "tolls"])
def test_files_and_results_survive_pickling(docs, name):
    problem = pickle.loads(pickle.dumps(pcmp.read(docs / "examples" / f"{name}.toml")))
    result = pcmp.solve(problem)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.success and copy.x.tolist() == result["x"].tolist() and repr(copy) == repr(result)
    if name == "tolls":
        assert copy._repr_svg_() is None
    else:
        assert ElementTree.fromstring(copy._repr_svg_()).tag.endswith("svg")


def test_operators_survive_pickling():
    for operator in (cubic, pcmp.Affine(scipy.sparse.eye(2), [-2, 1])):
        problem = pickle.loads(pickle.dumps(pcmp.VI(operator, bounds=(0, None), x0=[1, 1])))
        assert pcmp.solve(problem).x == pytest.approx([2, 0], abs=1e-8)


def test_no_answer_is_a_status():
    result = pcmp.solve(pcmp.PCMP("x0^2", bounds=[(0, 1)], constraints="x0 >= 2"))
    assert (result.status, result.success, result.x, result.svg()) == (
        "infeasible",
        False,
        None,
        None,
    )


def test_the_documented_examples_run(docs, monkeypatch):
    assert doctest.testmod(pcmp) == (0, 6)
    monkeypatch.chdir(docs.parent)
    readme = docs.parent / "crates/pcmp-python/README.md"
    for page in (docs / "python.md", docs / "convex.md", docs / "from-path.md", readme):
        blocks = re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
        exec("\n".join(blocks), {})


def test_a_large_problem_takes_sparse_matrices():
    # Each of n places needs 1 from its own source or the next, and the first source earns a bonus.
    n = 5000
    rows = scipy.sparse.diags([1.0, 1.0], [0, 1], shape=(n, n + 1))
    bonus = scipy.sparse.coo_array(([3.0], ([0], [0])), shape=(n + 1, n + 1))
    problem = pcmp.PCMP(
        pcmp.Quadratic(bonus, -np.ones(n + 1)),
        bounds=(0, 1),
        constraints=pcmp.LinearConstraint(rows, 1, np.inf),
    )
    result = pcmp.solve(problem)
    assert result.status == "optimal" and result.fun == pytest.approx(0.5 - n / 2)


def test_several_followers_with_a_curved_constraint_and_its_multiplier():
    # The first goes r toward (3, 4), with the multiplier 5 / r - 1. The second follows it.
    first = pcmp.Equilibrium(
        minimize="(a - 3)^2 + (b - 4)^2",
        variables=["a", "b"],
        multipliers={"rent": "a^2 + b^2 <= r^2"},
    )
    second = pcmp.Equilibrium(minimize="(y1_0 - a)^2", variables=1)
    game = pcmp.MPEC([first, second], maximize="rent * r^2", variables=["r"], bounds=(0.1, 9))
    result = pcmp.solve(game)
    assert result.x == pytest.approx([2.5, 1.5, 2, 1.5])
    assert result.multipliers == pytest.approx({"rent": 1})

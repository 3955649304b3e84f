import math
import pickle

import numpy as np
import pcmp
import pytest


def root_cost(x):
    return 3 - math.sqrt(x[0]) - math.sqrt(x[1])


def test_expressions_need_not_be_quadratic():
    problem = pcmp.PCMP(maximize="x0^2 + x1^2", variables=2, constraints="x0^4 + x1^4 <= 1")
    result = pcmp.solve(problem)
    assert (result.status, result.declared_convex) == ("optimal", [])
    assert result.fun == pytest.approx(math.sqrt(2))
    with pytest.raises(ValueError, match=r"which way `sin\(x0\)` bends"):
        pcmp.PCMP(maximize="exp(x0) + sin(x0)", variables=1, bounds=(-9, 9))


@pytest.mark.parametrize("gradient", [None, lambda x: -0.5 / np.sqrt(np.maximum(x, 1e-20))])
def test_a_callable_gives_what_its_expression_does(gradient):
    others, bounds = [pcmp.Distance([[0, 0.1], [2, 2]]), "exp(x0)"], (0, 2.3)
    written = pcmp.solve(pcmp.PCMP([*others, "3 - sqrt(x0) - sqrt(x1)"], bounds=bounds))
    called = pcmp.solve(pcmp.PCMP([*others, pcmp.Convex(root_cost, gradient)], bounds=bounds))
    assert called.status == "optimal" and called.fun == pytest.approx(written.fun, rel=2e-6)
    assert called.declared_convex == [3]
    assert "rests on your word" in called.message and "rests on your word" in repr(called)
    assert "rests on" not in written.message


def test_a_callable_must_be_declared_and_behave():
    with pytest.raises(ValueError, match=r"Convex\(function\)"):
        pcmp.PCMP(root_cost, variables=2)
    with pytest.raises(ValueError, match="only be maximized"):
        pcmp.PCMP(minimize=pcmp.Convex(root_cost), variables=2)
    with pytest.raises(ValueError, match="at most 12 variables"):
        pcmp.solve(pcmp.PCMP(pcmp.Convex(root_cost), variables=13, bounds=(0, 1)))
    with pytest.raises(ValueError, match="math domain error|nonnegative"):
        pcmp.solve(pcmp.PCMP(pcmp.Convex(root_cost), variables=2, bounds=(-1, 1)))
    with pytest.raises(ValueError, match=r"the value of pieces\[0\]"):
        pcmp.solve(pcmp.PCMP(pcmp.Convex(lambda x: x), variables=2, bounds=(0, 1)))
    problem = pickle.loads(
        pickle.dumps(pcmp.PCMP(pcmp.Convex(root_cost), variables=2, bounds=(0, 1)))
    )
    assert pcmp.solve(problem).fun == 3
    with pytest.raises(ValueError, match="no callable pieces"):
        pcmp.cover(problem)


def test_iterates_and_the_graph():
    problem = pcmp.PCMP(pcmp.Distance([[0], [2], [10]]), bounds=(0, 10), x0=[0.5])
    result = pcmp.solve(problem, method="report", iterates=True, graph=True)
    assert result.iterates[0]["x"] == pytest.approx([0.5])
    assert result.iterates[-1]["objective"] == pytest.approx(16)
    assert result.graph["edges"] == [[0, 1], [1, 2]]
    rotation = pcmp.VI(["x1 - 0.3", "0.2 - x0"], bounds=(-1, 1))
    cut = pcmp.solve(rotation, method="bundle", steps=1, bundle_size=1, iterates=True)
    assert (cut.status, len(cut.iterates)) == ("failed", 3)
    with pytest.raises(ValueError, match="bundle_size"):
        pcmp.solve(rotation, method="bundle", bundle_size=0)

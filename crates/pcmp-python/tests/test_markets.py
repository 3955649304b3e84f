"""Games, prices, sweeps, callbacks, and the check of a Jacobian."""

import numpy as np
import pcmp
import pytest


def duopoly():
    firms = [
        pcmp.Equilibrium(
            maximize=f"(10 - a - b - {cost})*{own}", variables=[own], bounds=(0, None), name=own
        )
        for own, cost in [("a", 1), ("b", 2)]
    ]
    return pcmp.Game(firms, constraints={"permits": "a + b <= cap"}, definitions={"cap": 100})


def test_a_game_is_swept_over_its_cap():
    free = pcmp.solve(duopoly())
    assert free.point == pytest.approx({"a": 10 / 3, "b": 7 / 3})
    assert (free.players, free.prices) == (["a", "b"], {"permits": 0})
    assert free.payoffs == pytest.approx([100 / 9, 49 / 9])
    # The sum of both first-order conditions is 17 - 3 cap - 2 price = 0.
    for cap in (5, 3.0, "2^2"):
        capped = pcmp.solve(duopoly(), set={"cap": cap}, start=free)
        assert capped.prices["permits"] == pytest.approx((17 - 3 * capped.x.sum()) / 2)
        assert capped.x.sum() == pytest.approx(4 if isinstance(cap, str) else cap)
    with pytest.raises(ValueError, match=r"`set` names `cpa`.*did you mean `cap`"):
        pcmp.solve(duopoly(), set={"cpa": 1})


def test_the_rows_of_a_matrix_have_prices_by_name():
    rows = pcmp.LinearConstraint([[1, 1, 0], [0, 0, 1]], [70, 5], [70, 5])
    market = pcmp.VI(["10", "30", "7"], bounds=(0, 40), constraints=[{"demand": rows}, "x0 >= 1"])
    assert pcmp.solve(market).prices == pytest.approx({"demand[0]": 30, "demand[1]": 7})


def test_a_start_by_name_picks_the_root():
    roots = pcmp.VI(["x^2 - 4", "y - 1"], variables=["x", "y"], x0={"x": -3})
    assert pcmp.solve(roots).point == {"x": -2, "y": 1}
    assert pcmp.solve(roots, start={"y": 0, "x": 3}).point["x"] == 2
    with pytest.warns(RuntimeWarning, match="no value for 1 of the 2"):
        pcmp.solve(roots, start={"x": 3})
    with pytest.raises(ValueError, match="'z', which is no variable"):
        pcmp.VI(["x"], variables=["x"], x0={"z": 1})


def test_a_callback_hears_of_each_iterate_and_can_stop():
    problem, heard = pcmp.VI("exp(x0) - 2", x0=[5]), []
    result = pcmp.solve(problem, callback=heard.append, iterates=True)
    assert [own.residual for own in heard] == [own["residual"] for own in result.iterates]
    assert len(heard) > 3 and heard[0].x == [5]
    assert pcmp.solve(problem, callback=lambda own: own.residual < 9).stop == "cancelled"
    with pytest.raises(ZeroDivisionError):
        pcmp.solve(problem, callback=lambda own: 1 / 0)
    heard.clear()
    pcmp.solve(pcmp.PCMP(minimize="-(x0 - 1)^2", bounds=[(0, 3)]), callback=heard.append)
    assert all(own.objective == pytest.approx(-((own.x[0] - 1) ** 2)) for own in heard)


def test_a_wrong_jacobian_is_named_when_the_solve_fails():
    def solve(slope):
        def jac(x):
            return np.diag([1, 1, 1, 1, slope * x[4]]) + np.eye(5, k=1) * [0, 3, 0, 0, 0]

        def operator(x):
            assert x[0] >= 0
            return np.array([x[0] + 3 * x[1] + 1, x[1], x[2], x[3], (x[4] - 2) ** 2 + 1])

        bounds = [(0, None)] + [(None, None)] * 4
        return pcmp.solve(pcmp.VI(operator, jac=lambda x: jac(x - 2), bounds=bounds))

    assert solve(2).status == "failed" and "jac" not in solve(2).message
    shifted = pcmp.VI(lambda x: x**2 + 1, jac=lambda x: np.diag(2 * x + [0, 0, 5]), x0=[1, 2, 3])
    assert "jac seems to be wrong: its entry [2, 2]" in pcmp.solve(shifted).message


def test_a_name_of_the_command_is_told_its_keyword():
    with pytest.raises(TypeError, match="`all` is called `all_solutions`"):
        pcmp.solve(duopoly(), all=True)
    with pytest.raises(TypeError, match=r"`lower` is called `bounds`.*\(low, high\)"):
        pcmp.VI(["x0"], lower=[0])

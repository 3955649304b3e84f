"""Models from AMPL's own writer of .nl files, whose reader then takes our .sol file."""

import nlwpy
import numpy as np
import pcmp
import pytest


@pytest.mark.parametrize("is_text", [False, True])
def test_a_linear_program_has_its_duals_and_reduced_costs(is_text):
    # Minimize 2 x + 3 y - z with x + y >= 4 and z <= 5.
    model = nlwpy.NLModel("diet")
    model.SetCols([0, 0, 0], [np.inf, np.inf, 5], [0, 0, 0])
    model.SetRows([4], [np.inf], nlwpy.MatrixFormat.Rowwise, [0], [0, 1], [1, 1])
    model.SetLinearObjective(nlwpy.ObjSense.Minimize, 0, [2, 3, -1])
    options = nlwpy.MakeNLOptionsBasic_Default()
    options.n_text_mode_ = int(is_text)
    solver = nlwpy.NLSolver()
    solver.SetNLOptions(options)

    solution = solver.Solve(model, pcmp.executable(), "threads=1")
    assert solution.solve_result_ == 0, solver.GetErrorMessage()
    assert solution.x_ == pytest.approx([4, 0, 5])
    assert solution.y_ == pytest.approx([2])
    for name, values in [("rc", [0, 1, -1]), ("upper_bound_duals", [0, 0, -1])]:
        assert solution.suffixes_.Find(name, 4).values_ == pytest.approx(values)

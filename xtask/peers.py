"""Times another solver on one LP or .nl file: peers.py gurobi|scip|highs FILE SECONDS.

Prints `proved seconds objective`, with the solver's own time. Exits with 3 if it is not installed,
if it cannot read the model, or if its licence is too small for it.
"""

import math
import sys
import time
from typing import Any

GAP = 1e-6
SKIPPED = 3


def gurobi(path: str, limit: float) -> tuple[bool, float, float]:
    import gurobipy

    if path.endswith(".nl"):
        sys.exit(SKIPPED)
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.read(path, env) as model:
        model.Params.TimeLimit, model.Params.Threads, model.Params.MIPGap = limit, 1, GAP
        # The first solve pays for loading the library.
        model.Params.NodeLimit = 0
        try:
            model.optimize()
        except gurobipy.GurobiError as error:
            if error.errno != gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise
            sys.exit(SKIPPED)
        model.reset()
        model.Params.NodeLimit = math.inf
        model.optimize()
        objective = model.ObjVal if model.SolCount else math.nan
        return model.Status == gurobipy.GRB.OPTIMAL, model.Runtime, objective


def scip(path: str, limit: float) -> tuple[bool, float, float]:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    try:
        model.readProblem(path)
    except OSError:
        sys.exit(SKIPPED)
    model.setParams({"limits/time": limit, "limits/gap": GAP})
    model.optimize()
    objective = model.getObjVal() if model.getNSols() else math.nan
    return model.getStatus() in ("optimal", "gaplimit"), model.getSolvingTime(), objective


def highs(path: str, limit: float) -> tuple[bool, float, float]:
    import highspy

    model: Any = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
    for option, value in [("output_flag", False), ("threads", 1), ("time_limit", limit)]:
        model.setOptionValue(option, value)
    model.readModel(path)
    started = time.perf_counter()
    model.run()
    seconds = time.perf_counter() - started
    is_proved = model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return is_proved, seconds, model.getObjectiveValue()


if __name__ == "__main__":
    peer = {"gurobi": gurobi, "scip": scip, "highs": highs}[sys.argv[1]]
    try:
        print(*peer(sys.argv[2], float(sys.argv[3])))
    except ModuleNotFoundError:
        sys.exit(SKIPPED)

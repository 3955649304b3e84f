"""Bad input, exceptions, limits, signals and threads."""

import signal
import subprocess
import sys
import threading

import numpy as np
import pcmp
import pytest

LINE = pcmp.PCMP("x0^2", bounds=zip([0], [1], strict=True))
ROW = pcmp.LinearConstraint([0, 1], ub=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pcmp.PCMP(["x0^2", "sin(x0)"], variables=1), "^piece 2: not known to be convex"),
        (lambda: pcmp.PCMP("wdith^2", variables=["width"]), "did you mean `width`"),
        (lambda: pcmp.PCMP("x0^2"), "give `variables`"),
        (lambda: pcmp.PCMP(pcmp.Distance([[0, np.nan]])), r"center\[0, 1\] is nan"),
        (lambda: pcmp.PCMP(pcmp.Distance([1j])), "real numbers"),
        (lambda: pcmp.PCMP(pcmp.Distance([[0, 1], [2]])), "real numbers"),
        (lambda: pcmp.PCMP(pcmp.Distance([0, 1]), bounds=[(0, 1)] * 3), "1 or 2 entries"),
        (lambda: pcmp.PCMP(pcmp.Distance([0]), bounds=(np.nan, 1)), "NaN"),
        (lambda: pcmp.PCMP(pcmp.Quadratic(np.eye(2), [1])), r"shape \(1, 1\)"),
        (lambda: pcmp.PCMP("x0", maximize="x0"), "exactly one"),
        (lambda: pcmp.PCMP([len], variables=1), "say so with Convex"),
        (lambda: pcmp.PCMP("x0", variables=1, constraints={"type": "eq"}), "comparison"),
        (lambda: pcmp.PCMP("p", variables=["p", "p-1"], constraints=ROW), "not 'p-1'"),
        (lambda: pcmp.PCMP(np.ones((3, 2)), bounds=(0, 1)), "Distance"),
        (lambda: pcmp.PCMP("a", variables=1, definitions={"a": np.nan}), "'a'.* is nan"),
        (lambda: pcmp.solve(LINE, checkpoint=True), "must be a path"),
        (lambda: pcmp.solve(LINE, checkpoint="no/folder"), "no/folder: cannot write"),
        (lambda: pcmp.VI(pcmp.Affine(np.ones((2, 3)))), "shape"),
        (lambda: pcmp.VI(pcmp.Affine([[np.inf]])), "finite"),
        (lambda: pcmp.solve(pcmp.VI(lambda x: x[:1], variables=2)), "must return the shape"),
        (lambda: pcmp.solve(pcmp.PCMP(["x0", "x0^2"], variables=1, bounds=(None, 1))), "needs a"),
        (lambda: pcmp.solve(LINE, method="newton"), "global, report, local"),
        (lambda: pcmp.solve(LINE, time_limit=-1), "time_limit"),
        (lambda: pcmp.solve(LINE, gap=np.nan), "gap"),
        (lambda: pcmp.solve(LINE, threads=0.5), "threads"),
        (lambda: pcmp.solve(3), "expected a problem"),
        (lambda: pcmp.site([1, 2, 3]), "2 dimensions"),
        (lambda: pcmp.site(np.empty((0, 2))), "needs points"),
        (lambda: pcmp.site(np.ma.masked_equal([[0, 1]], 1)), "masked"),
        (lambda: pcmp.site([[0, 0], [1, 1]], weights=[1, 0]), r"weights\[1\] must be positive"),
        (lambda: pcmp.site([[0, 100]], sphere=True), "beyond a pole"),
        (lambda: pcmp.cover([[0, 0]], -1), "must be positive"),
        (lambda: pcmp.cover([[0, 0]]), "needs a radius"),
    ],
)
def test_bad_input_is_a_value_error(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_fault_in_a_file_names_its_line(tmp_path):
    (tmp_path / "bad.toml").write_text("problem = 'pcmp'\nvariables = ['x']\npieces = ['x^3']")
    with pytest.raises(ValueError, match="bad.toml:3:"):
        pcmp.solve(tmp_path / "bad.toml")


@pytest.mark.parametrize("role", ["operator", "jac"])
def test_an_exception_comes_back_as_itself(role):
    error, calls = LookupError("mine"), []

    def fail(x):
        calls.append(x)
        raise error

    with pytest.raises(LookupError) as caught:
        pcmp.solve(pcmp.VI(**{"operator": lambda x: x - 1, role: fail}, variables=2))
    assert caught.value is error and len(calls) == 1


def test_the_time_limit_keeps_the_best_point(endless):
    result = pcmp.solve(endless, time_limit=1)
    assert (result.status, result.stop, result.success) == ("feasible", "time_limit", False)
    assert result.fun < result.bound


def test_other_threads_run_and_ctrl_c_keeps_the_best_point(endless, tmp_path):
    path = tmp_path / "search"

    # The file appears only during the solve, so this thread needs the GIL then.
    def interrupt():
        while not path.exists():
            threading.Event().wait(0.01)
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    result = pcmp.solve(endless, checkpoint=path, checkpoint_interval=0.1, time_limit=60)
    assert (result.status, result.message) == ("feasible", "interrupted")
    assert pcmp.solve(endless, checkpoint=path, time_limit=0).nodes >= result.nodes > 0
    with pytest.raises(ValueError, match="another problem"):
        pcmp.solve(LINE, checkpoint=path)


def test_the_package_needs_neither_dask_nor_scipy():
    script = "import pcmp, sys; assert not {'scipy', 'distributed'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)

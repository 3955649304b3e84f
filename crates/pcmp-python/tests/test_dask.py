"""One proof on a cluster of two processes."""

import os
import signal
import threading
import warnings

import numpy as np
import pcmp
import pytest
from distributed import Client, LocalCluster, WorkerPlugin


@pytest.fixture
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        with Client(cluster, set_as_default=False) as client:
            yield client


@pytest.fixture
def hard(dispersion):
    return dispersion(22, 200)


def tasks_by_worker(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count).values()


def test_workers_prove_the_optimum_of_one_process(client, hard):
    alone, shared = pcmp.solve(hard), pcmp.solve(hard, client=client)
    assert shared.status == "optimal" and shared.fun == pytest.approx(alone.fun, rel=1e-6)
    assert min(tasks_by_worker(client)) > 0


def test_workers_share_a_search_on_a_sum_of_maxima(client):
    groups = np.random.default_rng(0).uniform(-1, 1, (20, 10, 26)).round(3)
    forms = [[" + ".join(f"{a}*x{j}" for j, a in enumerate(row)) for row in g] for g in groups]
    text = " + ".join(f"max({', '.join(group)})" for group in forms)
    problem = pcmp.PCMP(text, variables=26, bounds=(0, 1))
    alone, shared = (
        pcmp.solve(problem, time_limit=0.5),
        pcmp.solve(problem, client=client, time_limit=3),
    )
    assert shared.nodes > 1 and alone.fun <= shared.bound and shared.fun <= alone.bound
    assert min(tasks_by_worker(client)) > 0
    with pytest.raises(ValueError, match="no callable pieces"):
        pcmp.solve(pcmp.PCMP(pcmp.Convex(sum), variables=2, bounds=(0, 1)), client=client)


def test_workers_share_a_search_on_directions(client):
    random = np.random.default_rng(1)
    factor, rows = random.integers(-5, 6, (5, 200)), random.integers(1, 30, (50, 200))
    problem = pcmp.PCMP(
        pcmp.Quadratic(factor.T @ factor, random.integers(-25, 25, 200)),
        bounds=(0, 1),
        constraints=pcmp.LinearConstraint(rows, -np.inf, rows.sum(axis=1) // 3),
    )
    alone, shared = pcmp.solve(problem), pcmp.solve(problem, client=client, threads=1)
    assert shared.status == "optimal" and shared.fun == pytest.approx(alone.fun, rel=1e-6)
    assert sum(tasks_by_worker(client)) > 0


def test_a_killed_worker_loses_nothing(client, hard, tmp_path):
    marker = tmp_path / "killed"

    class KillOnce(WorkerPlugin):
        def transition(self, key, start, finish, **kwargs):
            if finish == "executing" and not marker.exists():
                marker.touch()
                os.kill(os.getpid(), signal.SIGKILL)

    client.register_plugin(KillOnce())
    shared = pcmp.solve(hard, client=client)
    assert marker.exists() and shared.status == "optimal"
    assert shared.fun == pytest.approx(pcmp.solve(hard).fun, rel=1e-6)


def test_a_task_that_always_kills_its_worker_keeps_the_point_and_the_search(client, hard, tmp_path):
    class KillAlways(WorkerPlugin):
        def transition(self, key, start, finish, **kwargs):
            if finish == "executing":
                os.kill(os.getpid(), signal.SIGKILL)

    client.register_plugin(KillAlways())
    path = tmp_path / "search"
    with pytest.warns(RuntimeWarning, match="lost a task"):
        cut = pcmp.solve(hard, client=client, checkpoint=path)
    assert (cut.status, cut.success) == ("feasible", False) and "KilledWorker" in cut.message
    resumed = pcmp.solve(hard, checkpoint=path)
    assert resumed.status == "optimal" and cut.fun - 1e-9 <= resumed.fun <= cut.bound


def test_limits_and_ctrl_c_keep_the_point_and_the_search(client, endless, tmp_path):
    path = tmp_path / "search"

    def interrupt():
        while not path.exists():
            threading.Event().wait(0.01)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    first = pcmp.solve(endless, client=client, checkpoint=path, checkpoint_interval=1)
    assert (first.status, first.stop) == ("feasible", "cancelled")
    second = pcmp.solve(endless, client=client, checkpoint=path, time_limit=1)
    assert second.stop == "time_limit" and second.nodes > first.nodes
    assert first.fun - 1e-9 <= second.fun < second.bound <= first.bound


@pytest.mark.parametrize("what", ["client", "cluster"])
@pytest.mark.parametrize("moment", ["between tasks", "during a task"])
def test_a_cluster_that_ends_leaves_the_point_and_the_search(
    client, endless, tmp_path, monkeypatch, what, moment
):
    close = client.close if what == "client" else client.cluster.close
    name = "nthreads" if moment == "between tasks" else "submit"
    original, calls = getattr(client, name), []

    def closing(*arguments, **keywords):
        calls.append(name)
        if len(calls) == 4 and moment == "between tasks":
            close()
        elif len(calls) == 4:
            threading.Timer(0.02, close).start()
        return original(*arguments, **keywords)

    monkeypatch.setattr(client, name, closing)
    path = tmp_path / "search"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        cut = pcmp.solve(endless, client=client, checkpoint=path, time_limit=4)
    assert len(calls) >= 4 and cut.status == "feasible" and cut.fun < cut.bound
    assert pcmp.solve(endless, checkpoint=path, time_limit=0).nodes >= cut.nodes > 1


def test_a_wider_gap_ends_the_tasks_and_keeps_the_search(client, hard, tmp_path):
    path = tmp_path / "search"
    pcmp.solve(hard, checkpoint=path, time_limit=0)
    rough = pcmp.solve(hard, client=client, checkpoint=path, gap=0.02)
    fine = pcmp.solve(hard, checkpoint=path)
    assert (rough.status, fine.status) == ("optimal", "optimal")
    assert fine.gap <= 1e-6 and rough.fun - 1e-9 <= fine.fun <= rough.bound


def test_what_needs_no_workers_is_settled_or_refused(client):
    empty = pcmp.PCMP("x0^2", bounds=[(0, 1)], constraints="x0 >= 2")
    assert pcmp.solve(empty, client=client).status == "infeasible"
    with pytest.raises(ValueError, match="piecewise convex"):
        pcmp.solve(pcmp.VI(["x0"]), client=client)
    with pytest.raises(ValueError, match="global"):
        pcmp.solve(empty, client=client, method="local")

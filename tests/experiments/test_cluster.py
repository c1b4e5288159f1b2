"""A real Dask scheduler and two workers on this machine's loopback address."""

import logging
import os
import shutil
import socket
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest

import robustcap
from robustcap.case.model import ScenarioRow
from robustcap.errors import InputError
from robustcap.experiments.runner import Runner
from robustcap.experiments.tasks import Task
from tests.experiments import chores

distributed = pytest.importorskip("distributed")
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The address, and the processes of the scheduler and the two workers. They work in a folder of their own."""
    folder = tmp_path_factory.mktemp("cluster")
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared += ["--scheduler-file", str(folder / "scheduler.json")]
    worker = ["worker", "--nthreads", "1", "--no-nanny"]
    settings = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(ROOT)}, "stderr": subprocess.DEVNULL}
    commands = (["scheduler", "--port", "0"], worker, worker)
    started = [subprocess.Popen([sys.executable, "-m", "dask", *line, *shared], **settings) for line in commands]
    try:
        with distributed.Client(scheduler_file=shared[-1], timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        yield address, started
    finally:
        for process in started:
            process.kill()
            process.wait()


@pytest.mark.usefixtures("in_process")
def test_the_cluster_gives_the_local_results_without_the_clients_files(cluster, depots):
    address, _ = cluster
    shutil.copy(ROOT / "models" / "textbook.py", "mine.py")
    Path("plan.json").write_text('{"open": ["Far, away"]}')
    settings = {"run": "worst-case", "plan": "plan.json", "checkpoint": None}
    there, here = (
        robustcap.sweep(depots, "scale = 0, 0.5, 1", **settings, **where).table.drop(columns="seconds")
        for where in ({"scheduler": address}, {})
    )
    assert there.equals(here) and there["objective"].tolist() == pytest.approx([160, 175, 190])
    named = replace(depots, scenarios=(ScenarioRow("Far", "close = Near"), ScenarioRow("Less", "demand = -20%")))
    compared = robustcap.scenarios(named, scheduler=address)
    assert compared.table["objective"].tolist() == pytest.approx([150, 190, 140])
    assert compared.choices["open"].tolist() == [True, False, False, True, True, False]
    bench = robustcap.bench(depots, models="mine.py", memory=False, scheduler=address)
    assert bench.table["objective"].tolist() == pytest.approx([140] * 3)
    answer = robustcap.worst_case(depots, method="anneal", rounds=1, restarts=2, scheduler=address)
    assert answer.objective == pytest.approx(150)
    assert not [note for note in answer.notes if "restart" in note.lower()]


def test_a_failing_run_and_a_dead_worker_lose_nothing_else(cluster, tmp_path):
    address, (_, *workers) = cluster
    faults = [Task(chores.refuse, "no"), Task(chores.die, None), Task(chores.kill_parent_once, str(tmp_path / "mark"))]
    refused, died, moved, *rest = Runner(scheduler=address).run(faults + [Task(chores.square, n) for n in range(20)])
    assert (refused.ending, died.ending, moved.value) == ("failed", "failed", "survived")
    assert [outcome.value for outcome in rest] == [n * n for n in range(20)]
    assert sorted(worker.poll() is None for worker in workers) == [False, True]


def test_the_loop_waits_between_looks(cluster, monkeypatch):
    """Each look asks the scheduler for its threads. However slow the machine, there are at most four a second."""
    looks, ask = [], distributed.Client.nthreads
    monkeypatch.setattr(distributed.Client, "nthreads", lambda *given, **more: looks.append(1) or ask(*given, **more))
    began = time.monotonic()
    (outcome,) = Runner(scheduler=cluster[0]).run([Task(time.sleep, 0.5)])
    assert outcome.ending == "done" and len(looks) <= 3 + 4 * (time.monotonic() - began)


def test_a_lost_scheduler_is_one_note_and_keeps_what_had_ended(cluster, caplog, monkeypatch):
    """The last to use the cluster."""
    address, (scheduler, *_) = cluster
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    runner = Runner(scheduler=address, progress=lambda ended, _: ended == 1 and scheduler.kill())
    endings = [outcome.ending for outcome in runner.run([Task(time.sleep, 0.05) for _ in range(40)])]
    assert set(endings) == {"done", "not_run"}
    assert runner.notes == [f"{endings.count('not_run')} of 40 runs were not made. The cluster at {address} is gone."]
    assert not [record for record in caplog.records if record.exc_info]


def test_an_address_where_nothing_answers(monkeypatch):
    monkeypatch.setattr("robustcap.experiments.cluster.SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as silent, pytest.raises(InputError, match="no Dask scheduler answers"):
        silent.bind(("127.0.0.1", 0))
        Runner(scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}").run([Task(chores.square, 1)])

import gc
import pickle
import signal

import pytest
from threadpoolctl import threadpool_limits

import robustcap
from robustcap.backends.registry import find
from robustcap.examples import example_path

# By default Python searches its whole heap for cycles so often that the tests take much longer.
gc.set_threshold(50_000, 20, 100)
# With every core running tests, BLAS's threads spin while they wait for one another, and can take ten times as long.
threadpool_limits(1)
# A shell starts its background jobs with Ctrl-C ignored, and the tests that press it would then wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=["highs", "glpk", "cbc", "scip", "gurobi"])
def solver(request):
    """The name of each solver in turn. Those that are not installed are skipped."""
    if not find(request.param):
        pytest.skip(f"{request.param} is not installed")
    return request.param


@pytest.fixture(scope="session")
def example():
    return lambda name: robustcap.load(example_path(name))


@pytest.fixture
def in_process(monkeypatch, tmp_path):
    """Runs a copy of each task in the test's own process. That saves starting one where workers are not the subject."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("robustcap.experiments.processes.Processes.run", lambda _, task: sent(sent(task).attempt()))


def sent(message):
    return pickle.loads(pickle.dumps(message))

import gc
import os
import signal

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the test workers already fill the cores

import pytest
from hypothesis import HealthCheck, settings
from numba.core import event

# A first call compiles, so no example has a deadline.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, and Python then installs no handler.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

gc.set_threshold(50_000)  # each full collection visits all the libraries that the tests load


def pytest_addoption(parser):
    parser.addoption(
        "--all-compiled",
        action="store_true",
        help="`graspopt compile` has run: fail every test that compiles a kernel",
    )


def pytest_collection_modifyitems(items):
    """The long tests first, so that the workers end together, and the browser's in one stretch."""
    items.sort(key=lambda item: (not item.get_closest_marker("long"), not _browses(item)))


def pytest_collection_finish():
    gc.freeze()


def _browses(item):
    return "browser" in getattr(item, "fixturenames", ())


class _Compiles(event.Listener):
    def __init__(self):
        self.seen = []

    def on_start(self, started):
        function = started.data["dispatcher"].py_func
        if function.__module__.startswith("graspopt."):
            self.seen.append(f"{function.__module__}.{function.__name__}{started.data['args']}")

    def on_end(self, _ended):
        pass


_COMPILES = _Compiles()
event.register("numba:compile", _COMPILES)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    result = yield
    seen, _COMPILES.seen = _COMPILES.seen, []
    if seen and item.config.getoption("--all-compiled"):
        pytest.fail(f"`graspopt compile` left out {seen[0]}; add a call to graspopt/_warm_up.py")
    return result

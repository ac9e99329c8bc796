import signal

import pytest
from hypothesis import HealthCheck, settings

from sketches._shared import backend as _backend

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=50,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")

# A shell starts background jobs with SIGINT ignored, and the tests of Ctrl-C would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=_backend.available())
def backend(request):
    """Runs the test once on each backend."""
    with _backend.using(request.param):
        yield request.param


@pytest.fixture
def on_every_backend():
    """Calls a function once on each backend, and gives the list of its results."""

    def call(function):
        results = []
        for name in _backend.available():
            with _backend.using(name):
                results.append(function())
        return results

    return call

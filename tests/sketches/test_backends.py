import os
import subprocess
import sys

import pytest

from sketches._shared import backend

USE = (
    "import sketches; s = sketches.L0Sampler(); s.update(4); s.update([5], 0); "
    "print(sketches.backend(), s.sample())"
)
WITHOUT_KERNELS = "import sys; sys.modules['sketches._cells._native'] = None; "


def python(program, forced=""):
    environment = os.environ | {"TURNSTILE_BACKEND": forced}
    return subprocess.run(
        [sys.executable, "-c", program], env=environment, capture_output=True, text=True
    )


@pytest.mark.parametrize("name", backend.available())
def test_a_backend_can_be_forced(name):
    done = python(USE, name)
    assert (done.stdout, done.stderr) == (f"{name} Entries({{4: 1}}, complete=True)\n", "")


def test_a_missing_backend_is_an_error():
    assert "TURNSTILE_BACKEND is 'avx9'" in python(USE, "avx9").stderr
    assert "offers only: numpy" in python(WITHOUT_KERNELS + USE, "portable").stderr


def test_the_fallback_to_numpy_says_so_once():
    done = python(WITHOUT_KERNELS + USE)
    assert done.stdout.startswith("numpy Entries({4: 1}")
    assert done.stderr.count("runs on NumPy") == 1


def test_importing_loads_no_heavy_package():
    loaded = set(python(USE + "; import sys; print(*sys.modules)").stdout.split())
    assert "sketches" in loaded
    assert not loaded & {"pyarrow", "scipy", "matplotlib", "dask", "pandas", "rich", "typer"}

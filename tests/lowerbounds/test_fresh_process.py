"""`run` decodes in another process where it can, and says whether it did."""

import subprocess
import sys
import threading
import zlib

import pytest

from lowerbounds import SyndromeProtocol, from_sketch, run
from sketches import SupportFinder
from tests.lowerbounds.protocols import SendAll

OPTIONS = {"scheme": "subsampled", "trials": 2}
CLOAKROOM, SETTINGS, LOCK = {}, {"mask": 0}, threading.Lock()


class Cloakroom(SendAll):
    """Leaves the set in a global, and sends a ticket."""

    def alice(self, x, seed):
        message = super().alice(x, seed)
        CLOAKROOM[ticket := zlib.crc32(message).to_bytes(8)] = message
        return ticket

    def bob(self, message, y, size, seed):
        return super().bob(CLOAKROOM[message], y, size, seed)


class Masked(SendAll):
    """Honest, but for a setting that its module does not have when it is imported."""

    def alice(self, x, seed):
        return super().alice(x ^ SETTINGS["mask"], seed)

    def bob(self, message, y, size, seed):
        return super().bob(message, y ^ SETTINGS["mask"], size, seed) ^ SETTINGS["mask"]


def test_a_set_kept_in_a_global_is_impossible():
    assert run(Cloakroom(4096), **OPTIONS).verdict == "impossible"
    assert run(Cloakroom(4096), fresh_process=False, **OPTIONS).verdict == "consistent"


SCRIPT = """
import zlib
from lowerbounds import run
from tests.lowerbounds.protocols import SendAll

with open("starts", "a") as starts:
    starts.write("x")
kept = {}

class Cloakroom(SendAll):
    def alice(self, x, seed):
        kept[ticket := zlib.crc32(x.tobytes()).to_bytes(8)] = super().alice(x, seed)
        return ticket

    def bob(self, message, y, size, seed):
        return super().bob(kept[message], y, size, seed)

for fresh in (False, None):  # The first run leaves every set of the second in the global.
    report = run(Cloakroom(4096), scheme="subsampled", trials=2, fresh_process=fresh)
    print(report.verdict, report.fresh_process)
"""


@pytest.mark.parametrize("arguments", [["script.py"], ["-c", "import script"]])
def test_a_script_without_a_guard_runs_once(arguments, tmp_path, monkeypatch, pytestconfig):
    (tmp_path / "script.py").write_text(SCRIPT)
    monkeypatch.setenv("PYTHONPATH", str(pytestconfig.rootpath))
    output = subprocess.check_output([sys.executable, *arguments], cwd=tmp_path, text=True)
    assert output.splitlines() == ["consistent False", "impossible True"]
    assert (tmp_path / "starts").read_text() == "x"


def test_an_honest_protocol_is_decoded_there():
    report = run(SendAll(4096), **OPTIONS)
    assert (report.verdict, report.fresh_process) == ("consistent", True)
    assert "A fresh process decoded" in report.reason


def test_a_setting_that_does_not_travel_accuses_nobody(monkeypatch):
    monkeypatch.setitem(SETTINGS, "mask", 1234)
    report = run(Masked(4096), **OPTIONS)
    assert (report.verdict, report.fresh_process) == ("consistent", False)
    assert "behaves differently" in report.reason


def test_a_protocol_that_cannot_be_sent_is_said_to_be(monkeypatch):
    class Locked(SendAll):
        def alice(self, x, seed):
            with LOCK:
                return super().alice(x, seed)

    reports = [run(Locked(4096), **OPTIONS)]
    monkeypatch.setattr(sys, "executable", "")
    for report in [*reports, run(SendAll(4096), **OPTIONS)]:
        assert (report.verdict, report.fresh_process) == ("consistent", False)
        assert "could not be sent" in report.reason


def test_the_librarys_own_protocols_start_a_process_only_if_asked():
    finder = from_sketch(lambda seed: SupportFinder(seed=seed), 4096)
    for protocol in (finder, SyndromeProtocol(4096, failure_rate=0.01)):
        assert "No fresh process" in run(protocol, **OPTIONS).reason
    assert run(finder, fresh_process=True, **OPTIONS).fresh_process
    with pytest.raises(TypeError, match="fresh_process"):
        run(finder, fresh_process="no")

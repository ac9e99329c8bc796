import pytest

from algorithms.tables._remote import process, server
from tests.algorithms.tables.remote.loopback import Loopback


@pytest.fixture
def link(monkeypatch, tmp_path):
    """Sends `ssh://` to a `Loopback`, made with `link.options`. `link.made` lists them."""

    class Link:
        def __init__(self):
            self.options, self.made = {}, []

        def __call__(self, command, *_, **__):
            self.made.append(Loopback(command, **self.options))
            return self.made[-1]

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(server, "_BUSY_SECONDS", 3600)  # or a slow machine would add messages
    monkeypatch.setattr(process, "Popen", connect := Link())
    return connect

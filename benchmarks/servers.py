"""Throwaway database servers on 127.0.0.1, for the benchmarks and the tests."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

PASSWORD = "made-up-Pa55word"
POSTGRES_FOLDERS = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
"""Where Debian keeps PostgreSQL's programs."""

_START_SECONDS = 180


class Postgres(NamedTuple):
    programs: Path
    port: int
    database: str = "postgres"

    @property
    def url(self) -> str:
        return f"postgresql://owner:{PASSWORD}@127.0.0.1:{self.port}/{self.database}"

    def run(self, sql: str) -> str:
        """What `psql` prints for these statements, without headings."""
        command = [str(self.programs / "psql"), "-XAtq", "-v", "ON_ERROR_STOP=1", self.url]
        done = subprocess.run(command, input=sql.encode(), capture_output=True, check=False)
        if done.returncode:
            raise RuntimeError(done.stderr.decode())
        return done.stdout.decode()


@contextmanager
def postgres(programs: Path, *settings: str) -> Iterator[Postgres]:
    with server_folder("postgres") as (folder, user):
        data, secret, port = folder / "data", folder / "password", free_port()
        secret.write_text(PASSWORD)
        secret.chmod(0o644)
        options = ["-U", "owner", "-A", "scram-sha-256", f"--pwfile={secret}", "-E", "UTF8"]
        initdb = [str(programs / "initdb"), "--no-sync", "--no-locale", *options, str(data)]
        subprocess.run(initdb, check=True, capture_output=True, **user)
        command = [str(programs / "postgres"), "-D", str(data), "-h", "127.0.0.1", "-p", str(port)]
        for setting in ("unix_socket_directories=", "fsync=off", *settings):
            command += ["-c", setting]
        server = Postgres(programs, port)
        with running(command, lambda: server.run("SELECT 1"), signal.SIGQUIT, **user):
            yield server


@contextmanager
def server_folder(account: str) -> Iterator[tuple[Path, dict[str, Any]]]:
    """A folder, and options for `subprocess`. No server runs as root, so root lends `account`."""
    with tempfile.TemporaryDirectory() as folder:
        user: dict[str, Any] = {"cwd": folder}
        if os.geteuid() == 0:
            shutil.chown(folder, account, account)
            user |= {"user": account, "group": account, "extra_groups": []}
        yield Path(folder), user


@contextmanager
def running(
    command: Sequence[str], probe: Callable[[], object], stop: int, **options: Any
) -> Iterator[None]:
    """Runs `command` until the block ends. The block starts once `probe` raises nothing."""
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(command, stdout=log, stderr=log, **options)
        try:
            deadline = time.monotonic() + _START_SECONDS
            while not _succeeds(probe):
                if process.poll() is not None or time.monotonic() > deadline:
                    log.seek(0)
                    raise RuntimeError(f"{command[0]} did not start:\n{log.read().decode()}")
                time.sleep(0.1)
            yield
        finally:
            process.send_signal(stop)
            process.wait()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def _succeeds(probe: Callable[[], object]) -> bool:
    try:
        probe()
    except Exception:
        return False
    return True

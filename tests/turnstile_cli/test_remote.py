"""`diff` with a side behind real processes: a local command, and a server for ssh of its own."""

import getpass
import os
import shlex
import socket
import subprocess
import sys
import time
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.needs import need_program

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a shell")

ROOT = Path(__file__).parents[2]
TURNSTILE = shlex.join(["env", f"PYTHONPATH={ROOT}", sys.executable, "-P", "-m", "turnstile_cli"])
NEW = "new $HOME 'x'.parquet"


@pytest.fixture
def same_as_local(turnstile):
    Path("old.csv").write_text("id,price\n1,1.50\n2,3\n5,1\n5,1\n5,1\n")
    pq.write_table(pa.table({"id": [1, 2, 3, 5], "price": [1.5, 3.25, 0.1, 1.0]}), NEW)

    def check(host, rsh):
        path = str(Path(NEW).absolute())
        local, far = (
            turnstile(shlex.join(["diff", "old.csv", side, "--id", "id", "--rsh", rsh]), status=1)
            for side in (path, f"ssh://{host}{path}")
        )
        assert "removed,5,1,2" in local.out
        assert (far.out, far.err.replace(f"ssh://{host}", "")) == (local.out, local.err)

    return check


def shell(script):
    """A command that takes the place of ssh. In `script`, "$1" is the host."""
    return shlex.join(["sh", "-c", script, "rsh"])


def test_a_local_command_as_rsh(same_as_local):
    same_as_local("far", shell(f'test "$*" = "far turnstile serve" && exec {TURNSTILE} serve'))


@pytest.mark.parametrize(
    ("rsh", "words"),
    [
        (shell("echo 'Last login: today'; cat >/dev/null"), "printed 'Last login: today' before"),
        (shell('shift; PATH=/nowhere "$@"'), "turnstile was not found there"),
        (shell("echo \"Error: No such command 'serve'.\" >&2; exit 2"), "too old to serve"),
        (shell(r"printf 'No \033route' >&2; exit 255"), "(exit status 255). It said: No route"),
        (shell("echo turnstile-serve 1; kill -9 $$"), "the connection was lost"),
        ("./absent", "cannot run './absent': No such file or directory. Choose another with --rsh"),
    ],
    ids=["banner", "missing", "older", "unreachable", "killed", "no-ssh"],
)
def test_a_far_end_that_does_not_serve(turnstile, rsh, words):
    line = shlex.join(["diff", "a.csv", "ssh://far/b.csv", "--rsh", rsh])
    outcome = turnstile(line, status=2, **{"a.csv": "id\n1\n"})
    assert words in outcome.err
    assert not outcome.out


def test_an_address_is_shown_as_typed_unless_it_holds_a_password(turnstile):
    assert "ssh://ann@far/a?.csv" in turnstile("diff a b ssh://ann@far/a?.csv", status=2).err
    for login in "ann:s3cret", "ann:s3cret/x":
        for line in f"diff a b ssh://{login}@far/a", f"diff a ssh://{login}@far/a --rsh ./absent":
            assert "s3cret" not in turnstile(line, status=2, a="id\n1\n").err


@pytest.fixture
def sshd(tmp_path):
    """Gives its host, and the command that reaches it. Neither reads the account's own files."""
    server = need_program("sshd", "openssh-server", ["/usr/sbin"])
    client, keygen = (need_program(name, "openssh-client") for name in ("ssh", "ssh-keygen"))
    for key in "host", "user":
        subprocess.run([keygen, "-q", "-t", "ed25519", "-N", "", "-f", tmp_path / key], check=True)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    if os.geteuid() == 0:
        Path("/run/sshd").mkdir(exist_ok=True)  # as root it starts only if this is there
    (tmp_path / "turnstile").write_text(f'#!/bin/sh\nexec {TURNSTILE} "$@"\n')
    (tmp_path / "turnstile").chmod(0o700)
    (tmp_path / "banner").write_text("Authorised users only.\n")
    (tmp_path / "known").write_text(f"[127.0.0.1]:{port} {(tmp_path / 'host.pub').read_text()}")
    (tmp_path / "server").write_text(
        f"ListenAddress 127.0.0.1:{port}\nHostKey {tmp_path}/host\nPidFile none\n"
        f"AuthorizedKeysFile {tmp_path}/user.pub\nStrictModes no\nUsePAM no\nPermitUserRC no\n"
        f"AuthenticationMethods publickey\nDisableForwarding yes\nBanner {tmp_path}/banner\n"
        f"SetEnv HOME={tmp_path}\n"
        f"ForceCommand PATH={tmp_path}:/usr/bin:/bin; $SSH_ORIGINAL_COMMAND\n"
    )
    (tmp_path / "client").write_text(
        f"IdentityFile {tmp_path}/user\nIdentitiesOnly yes\nIdentityAgent none\nBatchMode yes\n"
        f"UserKnownHostsFile {tmp_path}/known\nGlobalKnownHostsFile none\n"
    )
    log = tmp_path / "log"
    log.touch()
    with subprocess.Popen([server, "-D", "-f", tmp_path / "server", "-E", log]) as process:
        try:
            deadline = time.monotonic() + 60
            while "Server listening" not in log.read_text():
                assert process.poll() is None, log.read_text()
                assert time.monotonic() < deadline, log.read_text()
                time.sleep(0.02)
            rsh = shlex.join([client, "-F", str(tmp_path / "client")])
            yield f"{getpass.getuser()}@127.0.0.1:{port}", rsh
        finally:
            process.terminate()


def test_a_real_sshd(same_as_local, sshd):
    same_as_local(*sshd)

"""MariaDB, and a relay that cuts a connection. Both listen on 127.0.0.1 alone."""

import select
import signal
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress
from socketserver import ThreadingTCPServer
from typing import NamedTuple

from benchmarks.servers import PASSWORD, free_port, running, server_folder


class MariaDb(NamedTuple):
    port: int

    @property
    def url(self):
        return f"mysql://owner:{PASSWORD}@127.0.0.1:{self.port}/shop"

    def run(self, sql, rows=None):
        import pymysql
        from pymysql.constants.CLIENT import MULTI_STATEMENTS

        login = {"host": "127.0.0.1", "port": self.port, "user": "owner", "password": PASSWORD}
        options = {"database": "shop", "autocommit": True, "client_flag": MULTI_STATEMENTS}
        with pymysql.connect(**login, **options) as connection, connection.cursor() as cursor:
            cursor.executemany(sql, rows) if rows else cursor.execute(sql)
            return cursor.fetchall()


@contextmanager
def mariadb(installer, program):
    with server_folder("mysql") as (folder, user):
        server, start = MariaDb(free_port()), folder / "start.sql"
        start.write_text(
            "CREATE DATABASE shop CHARACTER SET utf8mb4;\n"
            f"GRANT ALL ON *.* TO owner@'127.0.0.1' IDENTIFIED BY '{PASSWORD}' WITH GRANT OPTION;\n"
        )
        start.chmod(0o644)
        options = ["--no-defaults", f"--datadir={folder}/data", "--skip-name-resolve"]
        options += ["--innodb-log-file-size=8M", "--innodb-flush-method=nosync"]
        install = [installer, *options, "--skip-test-db"]
        subprocess.run(install, check=True, capture_output=True, **user)
        options += ["--bind-address=127.0.0.1", f"--port={server.port}", f"--init-file={start}"]
        command = [program, *options, f"--socket={folder}/socket"]
        with running(command, lambda: server.run("SELECT 1"), signal.SIGKILL, **user):
            yield server


@contextmanager
def cut_after(server, size):
    """A URL of `server`, whose connections end as if in order after `size` bytes of answers."""

    def relay(near, *_):
        left = size
        with suppress(OSError), socket.create_connection(("127.0.0.1", server.port)) as far:
            while left > 0:
                ready = select.select([near, far], [], [])[0][0]
                if not (data := ready.recv(min(left, 2**16))):
                    return
                (far if ready is near else near).sendall(data)
                left -= len(data) * (ready is far)

    with ThreadingTCPServer(("127.0.0.1", 0), relay) as listener:
        threading.Thread(target=listener.serve_forever, args=[0.01]).start()
        try:
            yield server.url.replace(f":{server.port}/", f":{listener.server_address[1]}/")
        finally:
            listener.shutdown()

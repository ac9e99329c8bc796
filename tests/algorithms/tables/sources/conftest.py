import socket
from pathlib import Path

import pytest

from benchmarks import servers
from tests.algorithms.tables.remote.conftest import link
from tests.algorithms.tables.sources.servers import mariadb as start_mariadb
from tests.needs import need_modules, need_program
from tests.turnstile_cli.conftest import turnstile

__all__ = ["link", "turnstile"]


@pytest.fixture(scope="package")
def postgres():
    need_modules("adbc_driver_postgresql")
    programs = Path(need_program("initdb", "postgresql", servers.POSTGRES_FOLDERS)).parent
    with servers.postgres(programs, "wal_level=logical", "TimeZone=Asia/Kathmandu") as server:
        yield server


@pytest.fixture(scope="package")
def mariadb():
    need_modules("pymysql")
    installer = need_program("mariadb-install-db", "mariadb-server")
    with start_mariadb(installer, need_program("mariadbd", "mariadb-server", ["/usr/sbin"])) as one:
        yield one


@pytest.fixture(params=["postgres", "mariadb"])
def server(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def closed_port():
    """One of 127.0.0.1 that this test holds, and on which nothing listens."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]

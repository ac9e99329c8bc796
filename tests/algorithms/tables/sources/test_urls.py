"""Object stores, web servers and fsspec. Every server here is the test's own, on 127.0.0.1."""

import gzip
import io
import threading
from base64 import b64encode
from http.server import BaseHTTPRequestHandler, HTTPServer

import pyarrow as pa
import pytest
from pyarrow import parquet

from algorithms.tables import diff
from sketches import L0Sampler
from tests.algorithms.tables.reading import read
from tests.needs import need_modules

pytestmark = pytest.mark.xdist_group("servers")

CSV = b"id,name\n1,ann\n2,bo\n"
TABLE = pa.table({"id": [1, 2], "name": ["ann", "bo"]})
ROWS = ["id", "name"], [("1", "ann"), ("2", "bo")]


def parquet_bytes():
    parquet.write_table(TABLE, content := io.BytesIO())
    return content.getvalue()


@pytest.fixture(scope="module")
def bucket(tmp_path_factory):
    """The environment tells every library where the store is, so that none looks elsewhere."""
    need_modules("moto", "flask")
    import boto3
    from moto.server import ThreadedMotoServer

    absent = str(tmp_path_factory.mktemp("aws") / "absent")
    with pytest.MonkeyPatch.context() as patch:
        for name in ("AWS_PROFILE", "AWS_SESSION_TOKEN", "AWS_ENDPOINT_URL_S3"):
            patch.delenv(name, raising=False)
        for name, value in {
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_ACCESS_KEY_ID": "made-up-key",
            "AWS_SECRET_ACCESS_KEY": "made-up-Pa55word",
            "AWS_REGION": "us-east-1",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_CONFIG_FILE": absent,
            "AWS_SHARED_CREDENTIALS_FILE": absent,
            "NO_PROXY": "127.0.0.1",
            "no_proxy": "127.0.0.1",
        }.items():
            patch.setenv(name, value)
        server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
        server.start()
        try:
            endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
            patch.setenv("AWS_ENDPOINT_URL", endpoint)
            yield boto3.resource("s3", endpoint_url=endpoint).create_bucket(Bucket="data")
        finally:
            server.stop()


def test_files_in_s3(bucket, turnstile):
    sketch = L0Sampler(5, key_type="hashed", columns=["id", "name"])
    sketch.update(TABLE)
    files = {"a.csv": CSV, "a b@c.csv.gz": gzip.compress(CSV), "a.parquet": parquet_bytes()}
    for key, content in (files | {"a.sketch": sketch.to_bytes()}).items():
        bucket.put_object(Key=key, Body=content)
        assert [row.fields for row in diff(TABLE[:1], f"s3://data/{key}").added] == [("2", "bo")]
    for key in files:
        assert read(f"s3://data/{key}") == ROWS
    assert "2 rows" in turnstile("sketch s3://data/a.parquet -o s").err
    for absent in ("s3://data/absent.csv", "s3://absent/a.csv"):
        assert f"{absent}: No such file" in turnstile(f"diff s {absent}", status=2).err


def test_a_url_may_hold_the_endpoint_and_the_keys(bucket, turnstile):
    bucket.put_object(Key="b.csv", Body=CSV)
    options = f"endpoint_override={bucket.meta.client.meta.endpoint_url}&region=us-east-1"
    for key, status in (("b.csv", 0), ("absent", 2)):
        url = f"s3://other-key:other/Pa55word@data/{key}?{options}"
        error = turnstile(f"sketch {url} -o s", status=status).err
        assert f"s3://data/{key}" in error
        assert "Pa55" not in error


def test_a_folder_in_s3(bucket):
    files = {"year=2023/a.csv": CSV, "year=2024/a": parquet_bytes(), "_SUCCESS": b"done"}
    for key, content in files.items():
        bucket.put_object(Key=f"parts/{key}", Body=content)
    rows = [(*row, year) for year in ("2023", "2024") for row in ROWS[1]]
    assert read("s3://data/parts/") == (["id", "name", "year"], rows)


def test_a_delta_table_in_s3(bucket, tmp_path):
    need_modules("deltalake")
    from deltalake import write_deltalake

    write_deltalake(tmp_path, pa.table({"id": [9], "name": ["gone"]}))
    write_deltalake(tmp_path, TABLE, mode="overwrite")
    for path in filter(lambda path: path.is_file(), tmp_path.rglob("*")):
        bucket.put_object(Key=f"lake/t/{path.relative_to(tmp_path)}", Body=path.read_bytes())
    assert read("s3://data/lake/t") == ROWS
    with pytest.raises(ValueError, match="may hold deleted rows"):
        read("s3://data/lake")


def test_fsspec(tmp_path):
    need_modules("fsspec")
    import fsspec

    fsspec.filesystem("memory").pipe({"/t/a.csv": CSV, "/t/b.parquet": parquet_bytes()})
    assert read("memory://t/b.parquet") == ROWS
    assert read("memory://t")[1] == 2 * ROWS[1]
    (tmp_path / "a.csv").write_bytes(CSV)
    assert read(f"file://{tmp_path}/a.csv") == ROWS
    with pytest.raises(OSError, match="cannot open nothing://a: Protocol not known"):
        read("nothing://a")


class Site(BaseHTTPRequestHandler):
    def do_GET(self):
        if self.headers["Authorization"] != "Basic " + b64encode(b"ann:Pa55word").decode():
            return self.send_error(401)
        body = parquet_bytes() if self.path == "/parquet" else CSV
        self.send_response(200)
        self.send_header("Content-Type", "text/html" if self.path == "/page" else "text/csv")
        if self.path == "/chunks":  # without the empty one that ends them
            self.send_header("Transfer-Encoding", "chunked")
            body = b"%x\r\n%s\r\n" % (len(body), body)
        else:
            self.send_header("Content-Length", len(body) + (self.path == "/short"))
        self.end_headers()
        return self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def site(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Site) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://ann:Pa55word@127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_web_server(site):
    assert read(f"{site}/parquet") == read(f"{site}/csv?token=1") == ROWS
    assert not diff(TABLE, f"{site}/csv").differences.value
    for url, message in {
        f"{site}/short": "to its end",
        f"{site}/chunks": "to its end",
        f"{site}/page": "is a web page",
        f"{site}/csv?token=Pa55".replace("word", ""): "401",
    }.items():
        with pytest.raises((ValueError, OSError), match=message) as caught:
            read(url)
        assert "Pa55" not in str(caught.value)

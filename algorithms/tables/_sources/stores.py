"""Files and folders at a URL: in object stores through pyarrow, and elsewhere through fsspec."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import quote, unquote

from algorithms.tables._addresses import Address
from algorithms.tables._sources import delta, files
from algorithms.tables._sources.drivers import driver, reporting
from algorithms.tables._sources.part import Location
from algorithms.tables._sources.streams import Stream
from algorithms.tables._table_file import TableFile
from algorithms.tables.wording import listed, refusal

_IN_ARROW = ("gs", "gcs", "abfs", "abfss", "hdfs", "viewfs")
_S3_VARIABLES = {
    "endpoint_override": ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"),
    "region": ("AWS_REGION", "AWS_DEFAULT_REGION"),
    "scheme": (),
    "anonymous": (),
}


def locate(address: Address, file: TableFile, resources: ExitStack, repeat: bool) -> Location:
    from pyarrow.fs import FileSelector, FileType

    name = address.name
    with reporting(f"cannot open {name}", address, OSError):
        system, path = _file_system(address)
        info = system.get_file_info(path)
        if info.type == FileType.Directory:
            if system.get_file_info(f"{path}/{delta.LOG}").type == FileType.NotFound:
                listing = system.get_file_info(FileSelector(path, recursive=True))
            else:
                listing = None
    if info.type == FileType.NotFound:
        raise FileNotFoundError(f"{name}: No such file or directory")
    if info.type != FileType.Directory:
        opener = partial(_open, name, system, info, address)
        return files.stream_location(name, opener, file, resources, repeat=repeat)
    if listing is None:
        return Location(name, [delta.delta_source(name, file, _delta_options(address), address)])
    sources = []
    for relative, part in _parts(name, path, listing):
        part_name = f"{name.rstrip('/')}/{relative}"
        source = files.file_source(
            part_name, partial(_open, part_name, system, part, address), file
        )
        sources.append(source._replace(partition=files.partition(relative)))
    if not sources:
        raise ValueError(f"the folder {name} holds no files")
    return Location(name, sources)


def _file_system(address: Address) -> tuple[Any, str]:
    from pyarrow import fs

    if address.scheme in ("s3", "s3a"):
        options = _s3_options(address)
        if not options.keys() & {"region", "endpoint_override"}:
            options["region"] = fs.resolve_s3_region(address.place.partition("/")[0])
        return fs.S3FileSystem(**options), address.place.rstrip("/")
    if address.scheme in _IN_ARROW:
        system, path = fs.FileSystem.from_uri(
            address._replace(place=quote(address.place, safe="/:")).url()
        )
    else:
        fsspec = driver("fsspec", "cloud", f"a {address.scheme}:// URL")
        found, path = fsspec.core.url_to_fs(address.url())
        system = fs.PyFileSystem(fs.FSSpecHandler(found))
    return system, path.rstrip("/")


def _s3_options(address: Address) -> dict[str, Any]:
    options: dict[str, Any] = address.settings
    if options.keys() - _S3_VARIABLES.keys():
        raise refusal(f"the URL of {address.name} takes only {listed(list(_S3_VARIABLES))}")
    for option, variables in _S3_VARIABLES.items():
        for value in filter(None, map(os.environ.get, variables)):
            options.setdefault(option, value)
    if "anonymous" in options:
        options["anonymous"] = options["anonymous"].lower() not in ("0", "false")
    if address.user:
        options |= {"access_key": unquote(address.user), "secret_key": unquote(address.password)}
    return options


def _delta_options(address: Address) -> dict[str, str]:
    """Its library reaches the store by itself."""
    options = _s3_options(address) if address.scheme in ("s3", "s3a") else {}
    names = {"region": "region", "access_key": "access_key_id", "secret_key": "secret_access_key"}
    storage = {f"aws_{names[name]}": value for name, value in options.items() if name in names}
    if endpoint := options.get("endpoint_override"):
        if "://" not in endpoint:
            endpoint = f"{options.get('scheme', 'https')}://{endpoint}"
        storage["aws_endpoint_url"] = endpoint
        storage["aws_allow_http"] = str(endpoint.startswith("http:")).lower()
    return storage | ({"aws_skip_signature": "true"} if options.get("anonymous") else {})


def _parts(name: str, path: str, listing: list[Any]) -> Iterator[tuple[PurePosixPath, Any]]:
    found = {PurePosixPath(info.path).relative_to(path): info for info in listing if info.is_file}
    for relative in sorted(found):
        if delta.LOG in relative.parts or relative.match("metadata/*.metadata.json"):
            raise files.holds_deleted_rows(name)
        *folders, last = relative.parts
        if not files.is_hidden(last, is_folder=False) and not any(
            files.is_hidden(folder, is_folder=True) for folder in folders
        ):
            yield relative, found[relative]


def _open(name: str, system: Any, info: Any, address: Address, resources: ExitStack) -> Stream:
    """Each read is a request of its own, so the object is checked to be the same afterwards."""

    def require_unchanged(failure: object, *_: object) -> None:
        if failure is None:
            with reporting(f"cannot read {name}", address):
                now = system.get_file_info(info.path)
            if (now.size, _changed_at(now)) != (info.size, _changed_at(info)):
                raise ValueError(f"{name} changed while it was being read")

    with reporting(f"cannot open {name}", address, OSError):
        content = resources.enter_context(system.open_input_file(info.path))
        size = content.size()
    resources.push(require_unchanged)
    return Stream(name, content, resources, size=size)


def _changed_at(info: Any) -> int:
    """In seconds, since a listing and a request for one object differ in precision."""
    return int(info.mtime_ns or 0) // 10**9

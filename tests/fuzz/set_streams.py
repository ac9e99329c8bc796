"""Coverage-guided fuzzing of `Reconciler`, and of the cells in a `SetRecovery` file.

    python tests/fuzz/set_streams.py -max_total_time=60 -timeout=20 -rss_limit_mb=1024

Random bytes never pass a seal, so an input may also change the header or the cells, which are then
sealed again. An answer must be the true one, and every backend must end alike.
"""

import sys

import atheris
import numpy as np

with atheris.instrument_imports(include=["sketches"]):
    import sketches
    from sketches._core import file
    from sketches._sets import stream
    from sketches._shared.backend import available, using


def example(key_type):
    local, remote = (sketches.SetRecovery(n, key_type=key_type, failure_rate=0.1) for n in (40, 25))
    local.update(range(20))
    remote.update(range(10, 32))
    return local, remote, (remote - local.shrink(25)).recover()


EXAMPLES = [example("int64"), example("hashed")]


def spliced(data, source, *, resize):
    for _ in range(source.ConsumeIntInRange(1, 4)):
        start = source.ConsumeIntInRange(0, len(data))
        if source.ConsumeBool():  # a cell that is copied elsewhere still passes its check
            origin = source.ConsumeIntInRange(0, len(data))
            patch = data[origin : origin + source.ConsumeIntInRange(0, 34)]
        else:
            patch = source.ConsumeBytes(source.ConsumeIntInRange(0, 18))
        stop = start + (source.ConsumeIntInRange(0, 18) if resize else len(patch))
        data = (data[:start] + patch + data[stop:])[: None if resize else len(data)]
    return data


def resealed(remote, source):
    header, *pieces = (piece[: -stream.SEAL_BYTES] for piece in remote.stream())
    if source.ConsumeIntInRange(0, 3):
        cells = spliced(b"".join(pieces), source, resize=False)
        ends = np.cumsum([0, *map(len, pieces)])
        pieces = [cells[ends[i] : ends[i + 1]] for i in range(len(pieces))]
    else:
        header = spliced(header, source, resize=False)
    sealer = stream.Sealer()
    return b"".join(piece + sealer.seal(piece) for piece in [header, *pieces])


def outcome(work):
    try:
        return work()
    except sketches.SketchError as error:
        return repr(error)


def reconciled(local, data, step):
    reconciler = sketches.Reconciler(local)
    for start in range(0, len(data), step):
        reconciler.feed(data[start : start + step])
    return reconciler.finish()


def from_file(local, remote, source):
    body = file.unpack(memoryview(remote.to_bytes()))
    name = source.PickValueInList(["records", "records", "occupied", "checksum"])
    body["cells"][name] = spliced(body["cells"][name], source, resize=source.ConsumeBool())
    return lambda: (sketches.from_bytes(file.pack(body)) - local.shrink(25)).recover()


def from_stream(local, remote, source):
    if source.ConsumeBool():
        data = resealed(remote, source)
    else:
        data = spliced(b"".join(remote.stream()), source, resize=True)
    step = source.ConsumeIntInRange(7, 1000)
    return lambda: reconciled(local, data, step)


def read_one(data):
    source = atheris.FuzzedDataProvider(data)
    local, remote, truth = source.PickValueInList(EXAMPLES)
    work = source.PickValueInList([from_file, from_stream, from_stream])(local, remote, source)
    result = outcome(work)
    assert isinstance(result, str) or result == truth
    with using(source.PickValueInList(list(available()))):
        assert outcome(work) == result


if __name__ == "__main__":
    atheris.Setup(sys.argv, read_one)
    atheris.Fuzz()

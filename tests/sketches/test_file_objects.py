import array
import gzip
import io
import mmap

import numpy as np
import pyarrow as pa
import pytest

import sketches
from sketches import FormatError, L0Sampler, SparseRecovery
from tests.sketches.helpers import filled

SKETCH = filled(L0Sampler(5), range(100))
DATA = SKETCH.to_bytes()


class Trickle(io.RawIOBase):
    """A pipe that moves seven bytes at a time."""

    def __init__(self, data=b""):
        self.data = data

    def readinto(self, buffer):
        part, self.data = self.data[: min(7, len(buffer))], self.data[min(7, len(buffer)) :]
        buffer[: len(part)] = part
        return len(part)

    def write(self, data):
        self.data += bytes(data[:7])
        return len(data[:7])


@pytest.mark.parametrize(
    "wrap",
    [
        bytearray,
        memoryview,
        pa.py_buffer,
        io.BytesIO,
        Trickle,
        lambda data: array.array("B", data),
        lambda data: np.repeat(np.frombuffer(data, np.uint8), 2)[::2],
    ],
)
def test_any_buffer_or_binary_file_gives_a_sketch(wrap):
    assert sketches.from_bytes(wrap(DATA)) == L0Sampler.from_bytes(wrap(DATA)) == SKETCH


def test_file_objects_are_written_and_read_from_where_they_stand(tmp_path):
    with gzip.open(tmp_path / "a.gz", "wb") as file:
        file.write(b"header")
        SKETCH.save(file)
    with gzip.open(tmp_path / "a.gz") as file:
        assert file.read(6) == b"header"
        assert L0Sampler.load(file) == SKETCH
        assert not file.closed
    SKETCH.save(pipe := Trickle())
    assert pipe.data == DATA


def test_a_mapped_file_can_be_closed_after_loading(tmp_path):
    SKETCH.save(tmp_path / "a")
    with open(tmp_path / "a") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as view:
        loaded = sketches.from_bytes(view)
    assert loaded == SKETCH


def test_another_class_is_a_format_error(tmp_path):
    SKETCH.save(tmp_path / "a.sketch")
    with pytest.raises(FormatError, match=r"a\.sketch: .*'L0Sampler', not SparseRecovery"):
        SparseRecovery.load(tmp_path / "a.sketch")
    with pytest.raises(FormatError, match="not SparseRecovery"):
        SparseRecovery.from_bytes(DATA)


@pytest.mark.parametrize("verb", [SKETCH.save, sketches.load, sketches.from_bytes])
@pytest.mark.parametrize("place", [io.StringIO(), 3])
def test_a_text_file_or_a_number_is_refused(verb, place):
    with pytest.raises(TypeError, match="binary"):
        verb(place)

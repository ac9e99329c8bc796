"""The short way from Arrow's strings, and the check of integers, against lists of the same keys."""

import numpy as np
import pyarrow as pa
import pytest

from sketches import SparseRecovery
from tests.sketches.helpers import filled


def strings(longest, letters):
    rng = np.random.default_rng(longest)
    return ["".join(rng.choice(letters, rng.integers(longest + 1))) for _ in range(300)]


@pytest.mark.parametrize("key_bytes", [1, 6, 7, 14, 40])
@pytest.mark.parametrize(
    ("key_type", "kind"),
    [
        ("str", pa.string()),
        ("str", pa.large_string()),
        ("bytes", pa.binary()),
        ("bytes", pa.large_binary()),
        ("hashed", pa.string()),
    ],
    ids=str,
)
def test_every_length_gives_the_bytes_of_a_list(key_type, kind, key_bytes, backend):
    keys = strings(key_bytes, ["a", "b", "\x7f"]) + strings(key_bytes // 2, ["é", "z"])
    if key_type == "hashed":
        keys += strings(3 * key_bytes, ["a", "日"])
    if key_type == "bytes":
        keys = [key.encode().replace(b"a", b"\xff").replace(b"b", b"\0") for key in keys]
    blank = SparseRecovery(3, key_type=key_type, key_bytes=key_bytes)
    for part in slice(None), slice(5, 290):
        column = pa.array(keys, kind)[part]
        assert (
            filled(blank.copy(), column).to_bytes() == filled(blank.copy(), keys[part]).to_bytes()
        )


@pytest.mark.parametrize("place", [0, 63, 64, 199])
@pytest.mark.parametrize("bad", [b"123456789", b"\xff", None])
def test_a_bad_string_is_named(bad, place, backend):
    keys = [b"abc"] * 200
    keys[place] = bad
    sketch = SparseRecovery(3, key_type="str", key_bytes=8)
    with pytest.raises((TypeError, ValueError), match=f"position {place}"):
        sketch.update(pa.array(keys, pa.binary()).view(pa.string()))
    assert sketch.is_empty()


@pytest.mark.parametrize("bad", [2**60, -(2**60), -(2**63), 2**63 - 1])
def test_a_delta_out_of_range_is_found_in_any_lane(bad, backend):
    sketch = SparseRecovery(3)
    for place in [*range(9), 5001, 5002]:
        deltas = np.resize([2**60 - 1, 1 - 2**60], 5003)
        deltas[place] = bad
        with pytest.raises(ValueError, match=f"position {place}"):
            sketch.update(np.arange(5003), deltas)
    assert sketch.is_empty()

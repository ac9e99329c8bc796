"""The builds of the cell kernels against their NumPy twin, at the edges of vectors and blocks."""

from functools import cache

import msgpack
import numpy as np
import pytest

from sketches._cells import storage
from sketches._cells.layout import Layout
from sketches._cells.shape import Shape
from sketches._cells.table import CellTable
from sketches._core.state import add_into
from sketches._shared.backend import available, using
from sketches._shared.batch import MAX_COUNT, Batch

native = pytest.mark.parametrize("build", available()[:-1])

LAYOUTS = {
    "one word": Layout(Shape(9, 5, 456, 0), 1, 1, 0),
    "64 levels": Layout(Shape(64, 8, 7, 0), 2, 1, 0),
    "one level": Layout(Shape(1, 3, 10, 1), 3, 1, 0),
    "24 subtables": Layout(Shape(3, 24, 600, 0), 4, 1, 0),
    "own orders": Layout(Shape(64, 6, 5, 0), 5, 1, 0, ids_are_orders=True),
    "two words": Layout(Shape(5, 7, 16, 0), 6, 2, 0),
    "two fingerprints": Layout(Shape(5, 15, 22, 1), 7, 2, 0),
    "text": Layout(Shape(5, 4, 30, 0), 8, 2, 6),
    "text, two fingerprints": Layout(Shape(5, 5, 9, 1), 9, 2, 2),
    "wide text": Layout(Shape(2, 3, 4, 1), 10, 2, 61),
    "levels left out": Layout(Shape(60, 5, 9, 0), 11, 1, 0, first_level=4),
    "text, levels left out": Layout(Shape(3, 4, 9, 1), 12, 2, 3, first_level=1),
}
SIZES = [1, 3, 4, 5, 7, 8, 9, 31, 33, 63, 64, 65, 331]


def batches(layout):
    rng = np.random.default_rng(0)
    for turn, size in enumerate(SIZES * 4):
        ids = rng.integers(0, 2**64, (size, layout.id_words), np.uint64)
        ids[::3] >>= rng.integers(0, 64, ids[::3].shape, np.uint64)
        ids[-1] = 2**64 - 1
        text = rng.integers(0, 2**56, (size, layout.text_limbs), np.uint64)
        text[:, rng.integers(layout.text_limbs + 1) :] = 0
        text[-1:, -1:] |= np.uint64(turn % 3 == 0)
        deltas = [
            rng.choice([-1, 1], size),
            rng.choice([-MAX_COUNT, -(2**32), -1, 0, 1, 2, 2**32 - 1, MAX_COUNT], size),
            rng.choice([-1, 1, -5], 1),
            np.append(np.ones(size - 1, np.int64), turn % 3 * 2 - 2),
        ][turn % 4]
        yield Batch(ids, text, deltas), -1 if turn % 5 == 0 else 1


def dump_of(layout, updates, build):
    with using(build):
        table = CellTable(layout)
        for batch, sign in updates:
            add_into(table, batch, sign)
        return table.dump()


@cache
def expected(name):
    return dump_of(LAYOUTS[name], batches(LAYOUTS[name]), "numpy")


@native
@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_size_and_delta(name, build):
    assert dump_of(LAYOUTS[name], batches(LAYOUTS[name]), build) == expected(name)


@native
@pytest.mark.parametrize("delta", [1, -1])
@pytest.mark.parametrize("key", [0, 2**46 - 1, 2**64 - 1])
def test_a_long_run_of_one_key_loses_no_carry(key, delta, build):
    layout, size = LAYOUTS["64 levels"], 2**18 + 70

    def repeated(times, delta):
        ids = np.full((times, 1), key, np.uint64)
        return Batch(ids, np.empty((times, 0), np.uint64), np.array([delta])), 1

    start = repeated(1, MAX_COUNT // 3)
    at_once = dump_of(layout, [start, repeated(1, size * delta)], "numpy")
    assert dump_of(layout, [start, repeated(size, delta)], build) == at_once


@native
@pytest.mark.parametrize("shape", [Shape(44, 8, 7, 0), Shape(1, 3, 40, 0)])
def test_a_long_run_after_a_subtraction_and_with_a_stray_delta(shape, build):
    rng = np.random.default_rng(1)
    keys, deltas = rng.integers(-(2**63), 2**63, 6000), rng.choice([-1, 1], 6000)
    deltas[4001] = 7
    layout = Layout(shape, 0, 1, 0)
    batch = Batch(keys.view(np.uint64)[:, None], np.empty((6000, 0), np.uint64), deltas)
    with using(build):
        other = CellTable(layout)
        add_into(other, batch._replace(deltas=np.array([3])))
    updates = [(other, -1), (batch, 1), (batch, -1), (batch, 1)]
    assert dump_of(layout, updates, build) == dump_of(layout, updates, "numpy")


@native
def test_a_long_run_with_levels_left_out(build):
    layout, rng = LAYOUTS["levels left out"], np.random.default_rng(2)
    ids, deltas = rng.integers(0, 2**64, (9001, 1), np.uint64), rng.choice([-1, 1], 9001)
    updates = [(Batch(ids, np.empty((9001, 0), np.uint64), deltas), -1)]
    assert dump_of(layout, updates, build) == dump_of(layout, updates, "numpy")


def restored(layout, cells, build):
    """Every lane of the table that `cells` gives, or the reason for refusing it."""
    with using(build):
        table = CellTable(layout)
        try:
            table.restore(cells)
        except ValueError as error:
            return str(error)
        return table._parts.cells.tobytes(), table.dump()


@native
@pytest.mark.parametrize("name", LAYOUTS)
def test_a_dump_is_restored_without_the_twin(name, build, monkeypatch):
    wanted = restored(LAYOUTS[name], expected(name), "numpy")
    monkeypatch.delattr(storage, "restore")
    assert restored(LAYOUTS[name], expected(name), build) == wanted
    assert wanted[1] == expected(name)


def forgeries(cells):
    for value in -1, 0, 1, 5, 11, 256, 2**32 + 3, 2**60 - 1, 2**60, -(2**60), 2**64 - 1, True, 1.0:
        yield {"lanes": value}
        for name in "levels", "counts":
            yield {name: [value, *cells[name][1:]]}
            yield {name: [*cells[name][:-1], value]}
    for name in "levels", "checksums", "occupied", "counts", "sums":
        values = cells[name]
        yield from ({name: v} for v in (values[:0], values[1:], values + values[-1:], values[::-1]))
    for word in 2**61 - 2, 2**61 - 1, 2**64 - 1:
        yield {"sums": cells["sums"][:-8] + word.to_bytes(8, "little")}
    yield from ({"occupied": byte * len(cells["occupied"])} for byte in (b"\0", b"\xff"))


@pytest.mark.skipif(len(available()) < 2, reason="needs the kernels")
@pytest.mark.parametrize("name", ["64 levels", "text"])
def test_a_forged_dump_is_judged_as_the_twin_judges_it(name):
    for change in forgeries(expected(name)):
        cells = expected(name) | change
        assert restored(LAYOUTS[name], cells, "portable") == restored(LAYOUTS[name], cells, "numpy")


@native
@pytest.mark.parametrize("name", LAYOUTS)
def test_packed_cells_are_msgpacks_own_bytes(name, build):
    with using(build):
        table = CellTable(LAYOUTS[name])
        assert table._restore_packed(packed := msgpack.packb(expected(name)))
        assert table._packed_dump() == packed


@native
def test_counts_of_every_width_are_packed_as_msgpack_packs_them(build):
    layout = LAYOUTS["one level"]
    for bits in 0, 5, 7, 8, 15, 16, 31, 32, 59:
        for count in [sign * (2**bits + step) for sign in (1, -1) for step in (-1, 0, 1)]:
            key = Batch(np.ones((1, 1), np.uint64), np.empty((1, 0), np.uint64), np.array([count]))
            packed = msgpack.packb(dump_of(layout, [(key, 1)], "numpy"))
            with using(build):
                table = CellTable(layout)
                assert table._restore_packed(packed)
                assert table._packed_dump() == packed


@pytest.mark.skipif(len(available()) < 2, reason="needs the kernels")
def test_changed_bytes_are_taken_only_for_what_the_twin_reads_in_them():
    layout = Layout(Shape(3, 2, 2, 0), 0, 1, 0, first_level=1)
    packed = msgpack.packb(dump_of(layout, batches(layout), "numpy"))
    tags = [0, 0x7F, 0x91, 0xC0, 0xC3, 0xC5, 0xCB, 0xCF, 0xD0, 0xD3, 0xDD, 0xFF]
    taken = 0
    with using("portable"):
        assert not CellTable(layout)._restore_packed(packed + b"\0")
        for place in range(len(packed)):
            assert not CellTable(layout)._restore_packed(packed[:place])
            for tag in tags:
                changed = packed[:place] + bytes([tag]) + packed[place + 1 :]
                if (table := CellTable(layout))._restore_packed(changed):
                    taken += 1
                    assert table.dump() == restored(layout, msgpack.unpackb(changed), "numpy")[1]
    assert 0 < taken < len(packed) * len(tags)

import threading
import time

import pytest

from sketches._shared.threads import map_in_order


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_results_come_in_order_from_a_bounded_window(threads):
    taken, calls = [], []

    def items():
        for item in range(60):
            taken.append(item)
            yield item

    def work(item):
        calls.append(item)
        time.sleep(item % 3 / 1000)
        return -item

    for given, result in enumerate(map_in_order(work, items(), threads, ahead=6)):
        assert result == -given
        assert len(taken) <= given + 7
    assert sorted(calls) == list(range(60))


def test_two_items_run_at_once():
    both = threading.Barrier(2, timeout=30)
    assert sorted(map_in_order(lambda _: both.wait(), "ab", 2, ahead=2)) == [0, 1]


@pytest.mark.parametrize(("bad", "message"), [({3, 4}, "item 3"), (set(), "source")])
def test_the_earliest_error_is_raised(bad, message):
    def items():
        yield from range(6)
        raise OSError("source")

    def work(item):
        time.sleep(0.02 * (item == 3))
        if item in bad:
            raise OSError(f"item {item}")

    with pytest.raises(OSError, match=message):
        list(map_in_order(work, items(), 3, ahead=10))

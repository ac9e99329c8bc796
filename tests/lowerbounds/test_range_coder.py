import math

from hypothesis import example, given, settings
from hypothesis import strategies as st

from lowerbounds._range_coder import RangeDecoder, RangeEncoder


@st.composite
def symbols(draw):
    total = draw(st.integers(1, 2**79))
    start = draw(st.integers(0, total - 1) | st.just(total - 1))
    return start, draw(st.integers(1, total - start)), total


@settings(max_examples=200)
@given(st.lists(symbols(), max_size=30))
@example([(1, 1, 3)] * 400 + [(2, 1, 3)])  # stays just under 1/2, then carries through every word
@example([(255, 1, 256)] * 100)
def test_symbols_come_back_from_1_to_9_bits_above_their_information(sequence):
    encoder = RangeEncoder()
    for symbol in sequence:
        encoder.write(*symbol)
    data = encoder.finish()
    information = math.fsum(math.log2(total / share) for _, share, total in sequence)
    assert 0.999 < 8 * len(data) - information < 9.001
    decoder = RangeDecoder(data)
    for start, share, total in sequence:
        assert start <= decoder.peek(total) < start + share
        decoder.take(start, share)
    decoder.finish()

"""Coverage-guided fuzzing of `SubsetCode.decode`. Takes libFuzzer's arguments:

    python tests/fuzz/subset_codes.py -max_total_time=60 -timeout=10 -rss_limit_mb=1024

Random bytes almost never get past the framing, so an input may also be read as damage to a real
code, or as the parts of a code that is well framed.
"""

import sys

import atheris
import numpy as np

with atheris.instrument_imports(include=["lowerbounds"]):
    from lowerbounds import SubsetCode, SyndromeProtocol, TernaryProtocol, _code_format, from_sketch
    from sketches import FormatError, SupportFinder

N, M = 600, 40
SUBSET = np.arange(M) * 14 + 5
PROTOCOLS = [
    SyndromeProtocol(N, k=2, failure_rate=0.01),
    TernaryProtocol(N, capacity=2),
    from_sketch(lambda seed: SupportFinder(2, failure_rate=0.01, max_support=N, seed=seed), N),
]
CODES = [
    SubsetCode(protocol, scheme=scheme, m=M, K=2)
    for protocol in PROTOCOLS
    for scheme in ("masked", "subsampled", "naive")
]
ORIGINALS = [code.encode(SUBSET) for code in CODES]


def overlay(original, source):
    """`original` with the rest of the input added to it, from a place that the input chooses."""
    start = source.ConsumeIntInRange(0, len(original))
    noise = source.ConsumeBytes(len(original) - start)
    changed = bytes(a ^ b for a, b in zip(original[start:], noise, strict=False))
    return original[:start] + changed + original[start + len(changed) :]


def well_framed(code, original, source):
    scheme = code._scheme
    successes = [source.ConsumeBool() for _ in range(code.rounds)]
    found = source.PickValueInList(list(scheme.possible_finds(sum(successes))))
    remainder = np.sort(np.roll(SUBSET, source.ConsumeIntInRange(0, M))[found:])
    message = overlay(_code_format.unpack(original, scheme).message, source)
    return _code_format.pack(_code_format.Parts(message, successes, remainder), scheme)


def decode_one(data):
    source = atheris.FuzzedDataProvider(data)
    index = source.ConsumeIntInRange(0, len(CODES) - 1)
    code, original = CODES[index], ORIGINALS[index]
    match source.ConsumeIntInRange(0, 2):
        case 0:
            damaged = source.ConsumeBytes(len(data))
        case 1:
            damaged = overlay(original, source)
        case _:
            damaged = well_framed(code, original, source)
    try:
        members = code.decode(damaged)
    except FormatError:
        assert damaged != original
        return
    assert len(members) == M
    assert (np.diff(members, prepend=-1, append=N) > 0).all()
    assert damaged != original or np.array_equal(members, SUBSET)


if __name__ == "__main__":
    atheris.Setup(sys.argv, decode_one)
    atheris.Fuzz()

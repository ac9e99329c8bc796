import uuid

import numpy as np

from sketches import Reconciler, SetRecovery
from tests.sketches.helpers import filled

KEYS = {
    "int64": [0, -1, -(2**63), 2**63 - 1],
    "uint64": [0, 1, 2**63, 2**64 - 1],
    "uuid": [uuid.UUID(int=number) for number in (0, 1, 3**80, 2**128 - 1)],
    "hashed": [("7", None), ("", "NULL"), ("a,b", "c"), ("日本", "🙂")],
}
SIGNS = [1, -1, -1, 1]


def signs(size):
    return np.resize([1, -1], size)


def difference(capacity, size, **options):
    """A sketch of the keys below `size`, with counts of 1 and -1 in turn, and its right answer."""
    sketch = filled(SetRecovery(capacity, **options), np.arange(size), signs(size))
    return sketch, dict(enumerate(signs(size).tolist()))


def reconcile(local, remote):
    """The answer, and the bytes that it took."""
    reconciler, sent = Reconciler(local), 0
    for piece in remote.stream():
        sent += len(piece)
        if reconciler.feed(piece) is not None:
            break
    return reconciler.finish(), sent

"""Stands in for `ssh`: the far end runs on a thread, since a process takes a second to start."""

import contextlib
import io
import os
import subprocess
import threading

from algorithms.tables._remote.server import serve


class Tap:
    """One direction of the pipe. `change` takes the number of a write and its bytes."""

    def __init__(self, descriptor, change):
        self.writes, self._file, self._change = [], io.FileIO(descriptor, "w"), change
        self.close = self._file.close

    def flush(self):
        """Nothing is buffered, and the near end may have closed the pipe since the last write."""

    def write(self, data):
        self.writes.append(bytes(data))
        changed = self._change(len(self.writes) - 1, bytes(data)) if self._change else data
        if changed is None:
            self.close()
            raise BrokenPipeError
        if self._file.closed:
            raise BrokenPipeError
        self._file.write(changed)
        return len(data)


class Loopback:
    """What `Process` uses of a `Popen`."""

    def __init__(self, command, *, up=None, down=None, far_end=serve):
        self.command, self.returncode, self.stderr = command, None, io.BytesIO()
        (requests, near), (answers, far) = os.pipe(), os.pipe()
        self.stdin, self.replies, self.stdout = Tap(near, up), Tap(far, down), io.FileIO(answers)

        def run():
            with open(requests, "rb") as file, contextlib.suppress(BrokenPipeError):
                far_end(file, self.replies)
            self.replies.close()

        self._thread = threading.Thread(target=run, daemon=True)
        self._thread.start()

    @property
    def traffic(self):
        return sum(map(len, self.stdin.writes + self.replies.writes))

    def wait(self, timeout=None):
        self._thread.join(timeout)
        if self._thread.is_alive():
            raise subprocess.TimeoutExpired(self.command, timeout)
        self.returncode = 0

    def terminate(self):
        self.replies.close()

    kill = terminate


def remote(path):
    return f"ssh://far{os.path.abspath(path)}"

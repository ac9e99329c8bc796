"""`turnstile serve`"""

import os
import sys

from typer import Exit


def serve() -> None:
    """Answer a diff that runs on another machine. That diff starts this itself, through ssh.

    It talks over standard input and output, and opens no port. It reads whichever table the other
    end names, if this account can.

    \b
    Example, on the other machine:
      turnstile diff orders.csv ssh://this-host/data/orders.parquet --id order_id
    """
    from algorithms.tables.comparing import serve

    if sys.stdin.isatty():
        raise ValueError(
            "serve is started by a diff elsewhere: turnstile diff FILE ssh://HOST/PATH"
        )
    # The pipes move aside, so that no library's output, or path like /dev/stdin, can reach them.
    with open(os.dup(0), "rb") as requests, open(os.dup(1), "wb") as replies:
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        raise Exit(0 if serve(requests, replies) else 2)

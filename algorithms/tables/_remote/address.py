"""`ssh://[user@]host[:port]/path`, and the command that reaches it."""

import re
import shlex
from collections.abc import Sequence
from typing import NamedTuple

from algorithms.tables.wording import Option, refusal
from sketches._shared.arguments import show

_SCHEME = "ssh://"
# Neither a user nor a host can pass for an option, or mean anything to a shell.
_LOGIN = re.compile(
    r"(?P<user>\w[\w.@+-]*@)?(?:(?P<host>\w[\w.-]*)|\[(?P<ipv6>[\da-fA-F:.]+)\])"
    r"(?::(?P<port>\d{1,5}))?",
    re.ASCII,
)


class Address(NamedTuple):
    login: str
    """As it was written, with its port."""
    arguments: list[str]
    """What tells `ssh` where to go."""
    path: str

    @property
    def machine(self) -> str:
        return _SCHEME + self.login

    @property
    def name(self) -> str:
        return self.machine + self.path


def is_remote(path: str) -> bool:
    return path[: len(_SCHEME)].lower() == _SCHEME


def parse(url: str) -> Address:
    """The path is taken as it is written: `%`, `?` and `#` mean nothing."""
    login, slash, path = url[len(_SCHEME) :].partition("/")
    if ":" in login.rpartition("@")[0]:
        raise ValueError("an ssh:// address cannot hold a password: use a key, or let ssh ask")
    if login.startswith("-") or "@-" in login:
        raise ValueError(f"a user or host cannot start with '-', as in {show(login)}")
    parts = _LOGIN.fullmatch(login)
    if not parts or not slash or not 0 < int(parts["port"] or 22) < 2**16:
        shown = "the address" if "@" in path else show(url)  # a password may hold a slash
        raise ValueError(f"{shown} must have the form ssh://[user@]host[:port]/path")
    port = ["-p", parts["port"]] if parts["port"] else []
    destination = (parts["user"] or "") + (parts["host"] or parts["ipv6"])
    return Address(login, [*port, destination], slash + path)


def shell_command(rsh: str | Sequence[str] | None) -> list[str]:
    """A text is split as a shell would split it, but no shell runs."""
    if rsh is None:
        return ["ssh"]
    if not isinstance(rsh, Sequence) or not all(isinstance(word, str) for word in rsh):
        raise TypeError(f"rsh must be a command, as a string or a list of them, not {show(rsh)}")
    try:
        words = shlex.split(rsh) if isinstance(rsh, str) else list(rsh)
    except ValueError as error:
        raise refusal(Option("rsh"), f" is no command: {str(error).lower()}") from None
    if not words:
        raise refusal(Option("rsh"), " is empty")
    return words

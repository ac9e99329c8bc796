"""Takes a URL apart, so that its password goes to the driver and nowhere else."""

import re
from typing import NamedTuple
from urllib.parse import quote, unquote

# `Path` makes one slash of two. SQLAlchemy names its driver after a plus.
_START = re.compile(r"(?:jdbc:)?([a-z][a-z0-9]+)(?:\+\w+)?:(?://|/(?=[^/]*@))", re.I)
_SETTING = re.compile(r"[?&][\w.%-]+=")
_NO_LOGIN = re.compile(r"(\[[\da-f:]*\]|[^:/?]*)(:\d{1,5})?[/?]", re.I)
_SECRET_NAME = re.compile(r"pass|pwd|secret|token|sig|credential", re.I)
_SECRET_SETTING = re.compile(r"(?i)(?<![^\s;])(?:password|pwd)\s*=\s*('(?:\\.|[^'])*'|[^\s;]+)")


class Address(NamedTuple):
    """The parts are as they were written, with their percent signs."""

    scheme: str
    user: str
    password: str
    place: str
    """The host, the port and the path."""
    query: str

    def __repr__(self) -> str:
        return self.name

    @property
    def name(self) -> str:
        """For messages. Over HTTP and in object stores the user may be a secret too."""
        return _SECRET_SETTING.sub("password=***", f"{self.scheme}://{self.place}")

    def url(self) -> str:
        """For a driver, and so with its secrets. The login is escaped, if it was not."""
        parts = (quote(unquote(part), safe="") for part in (self.user, self.password))
        login = ":".join(parts).removesuffix(":")
        query = f"?{self.query}" if self.query else ""
        return f"{self.scheme}://{login}{'@' if login else ''}{self.place}{query}"

    @property
    def settings(self) -> dict[str, str]:
        pairs = (pair.partition("=") for pair in self.query.split("&") if pair)
        return {unquote(name): unquote(value) for name, _, value in pairs}

    @property
    def secrets(self) -> list[str]:
        """In every spelling that a driver might repeat, the longest first."""
        pairs = (pair.partition("=") for pair in self.query.split("&"))
        written = {self.password, *(v for name, _, v in pairs if _SECRET_NAME.search(name))}
        written |= set(_SECRET_SETTING.findall(self.place))
        plain = set(map(unquote, written))
        forms = {*written, *plain, *(quote(text, safe="") for text in plain)}
        return sorted(filter(None, forms), key=len, reverse=True)

    def hide(self, text: str) -> str:
        for secret in self.secrets:
            text = re.sub(rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])", "***", text)
        return text


def parse_address(text: str) -> Address | None:
    """`None` if it is no URL. A password may hold `@`, `/`, `?` and `#` as they are."""
    if not (start := _START.match(text)):
        return None
    login, rest = _split_login(text[start.end() :])
    user, _, password = login.partition(":")
    place, _, query = rest.partition("?")
    return Address(start[1].lower(), user, password, place, query)


def shown(path: str) -> str:
    """`path` as a message may give it. It may be settings too, like `host=db password=x`."""
    address = parse_address(path)
    return address.name if address else _SECRET_SETTING.sub("password=***", path)


def _split_login(text: str) -> tuple[str, str]:
    """What stands before the host's `@`, and after it. A path or a setting may hold an `@` too."""
    first = text.find("@")
    before = text[: max(first, 0)]
    if first < 0 or _NO_LOGIN.match(before):
        return "", text
    setting = _SETTING.search(text, first)
    head = text[: setting.start()] if setting else text
    # Of the later ones, only an @ that is followed by a host and a path can end the login.
    ends = [m.start() for m in re.finditer(r"@(?=[^@/]*/)", head)] or [head.rfind("@")]
    return text[: ends[-1]], text[ends[-1] + 1 :]

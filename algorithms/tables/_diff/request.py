"""The options of a diff, checked."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from algorithms.tables._columns import Choice, mentioned
from algorithms.tables._diff.tolerance import Tolerance, tolerance_of
from algorithms.tables._remote.address import shell_command
from algorithms.tables.wording import Option, refusal
from sketches._shared import arguments


class Request(NamedTuple):
    ids: Choice
    columns: Choice
    ignore: Choice
    k: int | None
    types: Mapping[str, str]
    rename: Mapping[str, str]
    tolerance: Mapping[str, Tolerance]
    rsh: list[str]

    @property
    def names(self) -> set[str]:
        """Those that are known to be columns of some side."""
        renamed = (*self.rename, *self.rename.values())
        return mentioned(
            self.ids, self.columns, self.ignore, *self.types, *self.tolerance, *renamed
        )


def make_request(
    *,
    id: Choice = None,
    columns: Choice = None,
    k: int | None = None,
    types: Mapping[str, str] | None = None,
    ignore: Choice = None,
    rename: Mapping[str, str] | None = None,
    tolerance: Mapping[str, Any] | None = None,
    rsh: str | Sequence[str] | None = None,
) -> Request:
    """Takes the options of `diff`."""
    rename = _by_column("rename", rename, "new names")
    if not all(isinstance(name, str) and name.strip() for name in rename.values()):
        raise TypeError(f"rename must map columns to new names, not {arguments.show(rename)}")
    limits = {c: tolerance_of(x) for c, x in _by_column("tolerance", tolerance, "numbers").items()}
    if limits and id is None:
        raise refusal(
            Option("tolerance"), " needs ", Option("id"), ", to pair the rows that it compares"
        )
    return Request(
        id,
        columns,
        None if isinstance(ignore, list | tuple) and not ignore else ignore,
        None if k is None else arguments.integer("k", k, 1),
        _by_column("types", types, "types"),
        rename,
        limits,
        shell_command(rsh),
    )


def _by_column(option: str, given: Any, what: str) -> Mapping[str, Any]:
    if not isinstance(given := given or {}, Mapping):
        raise TypeError(f"{option} must map columns to {what}, not {arguments.show(given)}")
    return given

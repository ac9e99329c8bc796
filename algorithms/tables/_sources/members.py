"""Dotted names: a struct stands for its members once a name like `after.id` is used."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial

import pyarrow as pa

from algorithms.tables._sources.part import Part, Piece, Rows, column_names
from sketches._shared.keys import fold_name


def parents(expected: Collection[str]) -> set[str]:
    """The names that stand before a dot in any of `expected`."""
    return {name[:i] for name in expected for i, letter in enumerate(name) if letter == "."}


def with_members(file: str, part: Part, expected: Collection[str]) -> Part:
    """`part`, with each struct that `expected` reaches into replaced by its members.

    The struct stays as well if it is expected itself.
    """
    opened = parents(set(expected) - set(part.schema.names))
    found: list[tuple[pa.Field, str, tuple[int, ...]]] = []

    def add(name: str, type_: pa.DataType, root: str, path: tuple[int, ...]) -> None:
        is_open = name in opened and pa.types.is_struct(type_)
        if not is_open or name in expected:
            found.append((pa.field(name, type_), root, path))
        for index, member in enumerate(type_ if is_open else ()):
            add(f"{name}.{fold_name(member.name)}", member.type, root, (*path, index))

    for field in part.schema:
        add(field.name, field.type, field.name, ())
    if not any(path for _, _, path in found):
        return part
    names = column_names(file, [field.name for field, _, _ in found])
    paths = {name: (root, path) for name, (_, root, path) in zip(names, found, strict=True)}

    def members(piece: Piece, needed: Sequence[str]) -> Rows:
        batch, locate = piece()
        arrays = []
        for root, path in map(paths.__getitem__, needed):
            array = batch[root]
            for index in path:
                array = array.flatten()[index]  # unlike `field`, this keeps the struct's nulls
            arrays.append(array)
        return Rows(pa.record_batch(arrays, list(needed)), locate)

    def pieces(needed: Sequence[str]) -> Iterator[Piece]:
        roots = list(dict.fromkeys(paths[name][0] for name in needed))
        return (partial(members, piece, needed) for piece in part.pieces(roots))

    return part._replace(schema=pa.schema([field for field, _, _ in found]), pieces=pieces)

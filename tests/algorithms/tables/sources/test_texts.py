"""JSON arrays, the text of `COPY`, and the spellings of databases."""

import json
from datetime import timedelta
from random import Random

import numpy as np
import pyarrow as pa
import pytest

from algorithms.tables import TableFile, diff
from tests.algorithms.tables.reading import read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("indent", [None, 2])
def test_a_json_array_of_many_blocks(write, small_blocks, encoding, indent):
    random = Random(0)
    texts = ["".join(random.choices('"\\[]{},\n é', k=random.randrange(9))) for _ in range(300)]
    rows = [{"id": id_, "text": text, "in": [{"a": [id_]}]} for id_, text in enumerate(texts)]
    path = write(json.dumps(rows, indent=indent, ensure_ascii=False).encode(encoding), "export")
    expected = [(str(id_), text, f'[{{"a":[{id_}]}}]') for id_, text in enumerate(texts)]
    assert read(path) == read(path, input_format="json") == (["id", "text", "in"], expected)


def test_an_empty_json_array(write):
    assert read(write(" [ ]\n", "a.json")) == ([], [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('[{"a": 1}, {"a": 2}', "is cut short"),
        ('[{"a": 1}] [{"a": 2}]', "goes on after the end"),
        ('[{"a": 1}}', "goes on after the end"),
        ('[{"a": 1}, 2]', "counted as a line\\), line 2: 2 is not an object"),
        ('[{"a": 1} {"a": 2}]', "not valid JSON"),
    ],
)
def test_a_bad_json_array(write, content, message):
    with pytest.raises(ValueError, match=message):
        read(write(content, "a.json"))


def test_copy_text(write):
    body = '1\t\\N\n2\t\n3\t\\\\N\n4\t"a\\tb\\n\\303\\xa9\n\\.\n'
    rows = [("1", None), ("2", ""), ("3", "\\N"), ("4", '"a\tb\né')]
    assert read(write(body), input_format="pgtext") == (["1", "2"], rows)
    dump = 'COPY public.t (id, "A, b") FROM stdin;\n' + body
    assert read(write(dump, "t.sql")) == (["id", "a, b"], rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1\ta\n2\n", "line 2: the row has 1 field"),
        ("1\ta\n2\t\\377\n", "line 2, column 2: an escape is not valid"),
        ("1\ta\n\\.\n2\tb\n", "line 2: \\\\. ends the rows, but more follows"),
    ],
)
def test_bad_copy_text(write, content, message):
    with pytest.raises(ValueError, match=message):
        read(write(content), input_format="pgtext")


@pytest.mark.parametrize(
    ("text", "equal"),
    [
        *((t, True) for t in ["-PT22H", "P-1DT2H", "-1 days +02:00:00", "-1 day, 2:00:00"]),
        *((t, False) for t in ["-1 days -02:00:00", "PT22H", "-79200", "-22:00:00.000001"]),
    ],
)
def test_text_beside_a_duration(text, equal):
    result = diff(pa.table({"a": [timedelta(hours=-22)]}), pa.table({"a": [text]}))
    assert (not result.added) == equal


def test_a_widened_float32_equals_itself_and_no_neighbour():
    singles = np.random.default_rng(0).integers(0, 2**32, 300, np.uint32).view(np.float32)
    singles = singles[np.isfinite(singles)]
    doubles, old = singles.astype(float), pa.table({"a": singles})
    assert not diff(old, pa.table({"a": doubles})).added
    assert len(diff(old, pa.table({"a": np.nextafter(doubles, 0)})).added) == len(singles)


def test_the_options_are_checked():
    with pytest.raises(TypeError, match="table must be a string"):
        TableFile("a.db", table=1)
    with pytest.raises(ValueError, match="the query is empty"):
        TableFile("a.db", query=" ")

"""Small changes to a valid file, as a disk, a script or a hand makes them."""

import gzip
import io
import json
import re
import struct
import zipfile
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
from hypothesis import strategies as st

from rvwarehouse.formats.bundle.metadata import HEADER_KEY
from tests import bundles
from tests.ld_files import write_bgzf

WORDS = [
    *b"0 -1 1 2 0.5 -0 1e-320 1e-40 1e39 1e200 1e308 -1e308 1e999 nan inf -inf NA . -".split(),
    *b"65536 2147483647 2147483648 4294967296 9223372036854775807 99999999999999999999".split(),
    *b"# ## \" ' , : ; | = / ( [ { {} \\ * ^a$ % A X chr 1:2 1,2 0/9 <DEL>".split(),
    *(b"", b" ", b"\t", b"\n", b"\r", b"\0", b"\xff", b"9" * 5000),
    *(text.encode() for text in "²٣é\u2028\ufeff"),
]
NUMBERS = [
    *b"0 -1 1 2 0.5 1e-320 1e-160 1e-59 1e-29 1e-9 1e29 1e59 1e140 -1e140 1e308 nan inf NA".split(),
    *b"65536 1073741823 2147483647 4294967296".split(),
]
BINARY = [
    *(struct.pack("<i", n) for n in (0, 1, -1, -2, -3, 70_000, 2**31 - 1, -(2**31))),
    *(struct.pack("<f", x) for x in (float("nan"), float("inf"), 3e38, 1e-44, -2.0)),
]
_PIECES = {
    "field": rb"[^\t\n ]+",
    "word": rb"[^\t\n ,:;|=/\"<>]+",
    "number": rb"-?\d+\.?\d*(?:e-?\d+)?",
    "separator": rb"[\t ,:;|=/]",
    "line": rb".*\n",
}


class Edit(NamedTuple):
    kind: str
    place: int  # wraps around
    text: bytes = b""

    def __call__(self, data):
        at = self.place % (len(data) + 1)
        if self.kind == "cut":
            return data[:at]
        if self.kind == "insert":
            return data[:at] + self.text + data[at:]
        if self.kind == "overwrite":
            return data[:at] + self.text + data[at + len(self.text) :]
        if self.kind == "column":
            return re.sub(
                rb"(?m)(?<=\n)((?:[^\t\n ]+[\t ]){%d})[^\t\n ]+" % (self.place % _width(data)),
                lambda match: match[1] + self.text,
                data,
            )
        how, _, piece = self.kind.partition(" ")
        if not (found := list(re.finditer(_PIECES[piece], data))):
            return data
        match = found[self.place % len(found)]
        before, own, after = data[: match.start()], match[0], data[match.end() :]
        return {
            "replace": before + self.text + after,
            "drop": before + after,
            "repeat": before + own + own + after,
            "move": before + after + own,
            "end": before,
            "copy": before + found[self.place // 7 % len(found)][0] + after,
        }[how]


def _width(data):
    return max((len(line.split()) for line in data.split(b"\n")), default=0) or 1


_REPLACING = ["replace field", "replace word", "replace number", "replace separator", "column"]
_MOVING = ["drop line", "repeat line", "move line", "end line", "copy field", "copy word", "cut"]
_KINDS = [*_REPLACING * 2, *_MOVING, "insert", *["overwrite"] * 3]
# These leave the file's shape alone, so that more of them get past its parser.
_MILD_KINDS = [*["replace number"] * 4, "column", "copy word", "drop line", "overwrite"]


def _some_edits(kinds, words, random):
    edits = []
    for kind in random.choices(kinds, k=random.choice([1, 1, 1, 2, 3])):
        texts = [*BINARY, *(random.randbytes(1) for _ in BINARY)] if kind == "overwrite" else words
        edits.append(Edit(kind, random.randrange(1 << 16), random.choice(texts)))
    return edits


# Drawn evenly: left to itself, hypothesis spends a short run on variations of its first few.
EDITS = st.randoms(use_true_random=True).map(partial(_some_edits, _KINDS, WORDS))
MILD_EDITS = st.randoms(use_true_random=True).map(partial(_some_edits, _MILD_KINDS, NUMBERS))
# Where the edits fall: on the content, on the content of a file then gzipped, or on its packing.
LAYERS = st.sampled_from(["content"] * 6 + ["gzipped", "packing"])


def damage(path, edits, layer="content"):
    data = path.read_bytes()
    if data.startswith(b"PK") and layer == "content":
        _damage_part(path, data, edits)
        return
    if layer == "bundle":
        _damage_values(path, edits)
        return
    is_bgzf = data.startswith(b"\x1f\x8b")
    if layer == "packing":
        data = data if is_bgzf else gzip.compress(data, mtime=0)
    elif is_bgzf:
        data = gzip.decompress(data)
    for edit in edits:
        data = edit(data)
    if is_bgzf and layer == "content":
        write_bgzf(path, data)
    else:
        path.write_bytes(gzip.compress(data, mtime=0) if layer == "gzipped" else data)


def _damage_part(path, archive, edits):
    """One file inside a zip archive, whose checksums stay right."""
    with zipfile.ZipFile(io.BytesIO(archive)) as source, zipfile.ZipFile(path, "w") as target:
        names = source.namelist()
        for name in names:
            data = source.read(name)
            for edit in edits:
                data = edit(data) if name == names[edit.place // 11 % len(names)] else data
            target.writestr(name, data)


def _damage_values(path, edits):
    """A bundle's header, a cell or a column, as another writer might give them."""
    for edit in edits:
        table = pq.read_table(path)
        place, value = edit.place, _number(edit.text)
        if edit.kind == "overwrite":
            names = list(json.loads(table.schema.metadata[HEADER_KEY]))
            value = _number(NUMBERS[place // 17 % len(NUMBERS)])
            bundles.rewrite(path, **{names[place % len(names)]: value})
            continue
        name, rows = table.column_names[place % table.num_columns], table.to_pylist()
        chosen = rows if edit.kind == "column" else [rows[place // 29 % len(rows)]]
        for row in chosen:
            new = rows[place // 7 % len(rows)][name] if edit.kind == "copy word" else value
            row[name] = _in_place_of(row[name], new, table.schema.field(name).type)
        with suppress(pa.ArrowException, OverflowError):  # the column's type cannot hold it
            changed = pa.Table.from_pylist(rows, table.schema)
            bundles.rewrite(path, lambda _, changed=changed: changed)


def _number(text):
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return None


def _in_place_of(old, new, kind):
    if isinstance(old, list) and not isinstance(new, list):
        return [new, *old[1:]]
    return str(new) if kind == pa.string() and new is not None else new

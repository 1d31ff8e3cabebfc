"""Small changes to a valid file, as a disk, a script or a hand makes them."""

import gzip
import io
import re
import struct
import zipfile
from typing import NamedTuple

from hypothesis import strategies as st

from tests.ld_files import write_bgzf

WORDS = [
    *b"0 -1 1 2 0.5 -0 1e-320 1e-40 1e39 1e200 1e308 -1e308 1e999 nan inf -inf NA . -".split(),
    *b"65536 2147483647 2147483648 4294967296 9223372036854775807 99999999999999999999".split(),
    *b"# ## \" ' , : ; | = / ( [ { {} \\ * ^a$ % A X chr 1:2 1,2 0/9 <DEL>".split(),
    *(b"", b" ", b"\t", b"\n", b"\r", b"\0", b"\xff", b"9" * 5000),
    *(text.encode() for text in "²٣é\u2028\ufeff"),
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


def _some_edits(random):
    edits = []
    for kind in random.choices(_KINDS, k=random.choice([1, 1, 1, 2, 3])):
        texts = [*BINARY, *(random.randbytes(1) for _ in BINARY)] if kind == "overwrite" else WORDS
        edits.append(Edit(kind, random.randrange(1 << 16), random.choice(texts)))
    return edits


# Drawn evenly: left to itself, hypothesis spends a short run on variations of its first few.
EDITS = st.randoms(use_true_random=True).map(_some_edits)
# Where the edits fall: on the content, on the content of a file then gzipped, or on its packing.
LAYERS = st.sampled_from(["content"] * 6 + ["gzipped", "packing"])


def damage(path, edits, layer="content"):
    data = path.read_bytes()
    if data.startswith(b"PK") and layer == "content":
        _damage_part(path, data, edits)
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

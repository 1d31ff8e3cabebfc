import gzip

import pysam
import pytest

from rvwarehouse.errors import InputError
from rvwarehouse.formats import compressed
from rvwarehouse.formats.compressed import line_blocks, read_blocks

TEXT = b"".join(b"line %d\n" % (i * i) for i in range(30_000))


def packed(tmp_path, kind):
    path = tmp_path / "misleading.txt"
    if kind == "bgzf":
        with pysam.BGZFile(str(path), "wb") as file:
            file.write(TEXT)
    else:
        members = gzip.compress(TEXT[:99]) + gzip.compress(TEXT[99:])
        path.write_bytes(members if kind == "gzip" else TEXT)
    return path


@pytest.mark.parametrize("kind", ["plain", "gzip", "bgzf"])
def test_blocks_are_bounded_and_progress_adds_up(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(compressed, "BLOCK_BYTES", 5000)
    path, sizes = packed(tmp_path, kind), []
    blocks = list(read_blocks(path, sizes.append))
    assert b"".join(blocks) == TEXT
    assert max(map(len, blocks)) <= 5000
    assert sum(sizes) == path.stat().st_size


@pytest.mark.parametrize(
    ("kind", "damage", "cause"),
    [
        ("gzip", lambda data: data[:-500], "truncated"),
        ("gzip", lambda data: data[:-3], "truncated"),
        ("bgzf", lambda data: data[:-28], "end block"),
        ("bgzf", lambda data: data[:500] + bytes(50) + data[550:], "corrupt"),
        ("plain", lambda data: b"\x28\xb5\x2f\xfd" + data, "zstd"),
        ("plain", lambda data: data.decode().encode("utf-16"), "UTF-16"),
    ],
)
def test_damage_is_named(tmp_path, kind, damage, cause):
    path = packed(tmp_path, kind)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match=cause):
        list(line_blocks(path))


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        list(read_blocks(tmp_path / "absent"))
    with pytest.raises(InputError, match="cannot be read"):
        list(read_blocks(tmp_path))


@pytest.mark.parametrize("size", range(3, 12))
def test_line_ends_and_numbers_at_any_block_size(tmp_path, monkeypatch, size):
    monkeypatch.setattr(compressed, "BLOCK_BYTES", size)
    path = tmp_path / "a"
    path.write_bytes(b"\xef\xbb\xbfone\r\ntwo\r\n\r\nfour\rfive\nsix")
    lines = [
        each for first, block in line_blocks(path) for each in enumerate(block.splitlines(), first)
    ]
    assert lines == list(enumerate([b"one", b"two", b"", b"four", b"five", b"six"], 1))
    assert list(line_blocks(path))[-1] == (6, b"six")


def test_endless_line(tmp_path, monkeypatch):
    monkeypatch.setattr(compressed, "MAX_LINE_BYTES", 100)
    path = tmp_path / "a"
    path.write_bytes(b"short\n" + b"x" * 200)
    with pytest.raises(InputError, match="line 2: the line is longer"):
        list(line_blocks(path))

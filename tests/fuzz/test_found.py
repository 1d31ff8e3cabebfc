"""What fuzzing found."""

import gzip
import os

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rvwarehouse.errors import InputError
from rvwarehouse.formats.genotypes import open_vcf
from rvwarehouse.formats.indexes import describe_index
from rvwarehouse.formats.regions import Region
from rvwarehouse.formats.text.tables import read_content
from tests.fuzz.edits import Edit, damage
from tests.fuzz.parsers import PARSERS, indexed_vcf


def test_an_index_beside_a_vcf_that_is_only_gzipped(tmp_path):
    indexed_vcf(tmp_path)
    path = tmp_path / "g.vcf.gz"
    path.write_bytes(gzip.compress(gzip.decompress(path.read_bytes())))
    os.utime(f"{path}.tbi")
    source = open_vcf(path)
    [chunk] = source.chunks(np.arange(3), [Region("X")])
    assert chunk.variants["pos"].to_list() == [7]
    assert "is not bgzipped, so its index was not used" in source.log.warnings[0]


def test_an_index_with_a_negative_count_made_htslib_abort(tmp_path):
    indexed_vcf(tmp_path)
    damage(tmp_path / "g.vcf.gz.tbi", [Edit("overwrite", 48, b"\0\0\0\x80")])
    with pytest.raises(InputError, match=r"g\.vcf\.gz\.tbi is corrupt"):
        PARSERS["vcf indexed"].read(tmp_path / "g.vcf.gz")


def test_an_index_with_an_impossible_bin_made_htslib_hang(tmp_path):
    PARSERS["annotations indexed"].write(tmp_path)
    assert describe_index(tmp_path / "file.gz.tbi").columns == (0, 1)
    damage(tmp_path / "file.gz.tbi", [Edit("overwrite", 66, b"\xfd\xff\xff\xff")])
    assert describe_index(tmp_path / "file.gz.tbi") is None
    PARSERS["annotations indexed"].read(tmp_path / "file.gz")


def test_a_damaged_parquet_table_made_polars_panic(tmp_path):
    parser = PARSERS["parquet table"]
    parser.write(tmp_path)
    damage(tmp_path / "file", [Edit("repeat line", 3846)], "gzipped")
    with pytest.raises(InputError, match="the Parquet file is damaged"):
        parser.read(tmp_path / "file")


def test_parquet_metadata_that_is_not_text_made_polars_panic(tmp_path):
    schema = pa.schema([pa.field("gene", pa.string(), metadata={b"key": b"\xff"})])
    pq.write_table(pa.table({"gene": ["A"]}, schema), tmp_path / "a")
    assert read_content(tmp_path / "a").rows() == [("A",)]

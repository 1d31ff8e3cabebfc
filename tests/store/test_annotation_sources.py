import pytest

from rvwarehouse import Warehouse
from rvwarehouse.errors import WarehouseError
from tests.formats.study_texts import Cohort

HEADER = "variant gene consequence revel"
ROWS = ["1:100:A:G G stop_gained 0.9", "chr1:300:g:a G missense_variant 0.2"]


def test_annotating_before_or_after_ingest_is_the_same(small, tmp_path, table):
    file = table("a.tsv", HEADER, *ROWS)
    assert small.annotate(file).matched == 2
    with Warehouse(tmp_path / "other.duckdb") as other:
        other.annotate(file)
        other.ingest(Cohort.simulate().rmw(tmp_path)[0], study="A", trait="LDL")
        for warehouse in (small, other):
            rows = warehouse.sql("select variant, revel from annotations order by all").rows()
            assert rows == [("1:100:A:G", 0.9), ("1:300:A:G", 0.2)]
        assert other.test(gene="G").equals(small.test(gene="G"))


def test_a_changed_annotation_shows_in_the_next_test(small, table):
    def members():
        return small.test(gene="G", mask="high", test="burden", max_maf=0.05)["n_variants"].item()

    small.annotate(table("a.tsv", HEADER, *ROWS))
    small.add_mask("high", where="revel > 0.5")
    assert members() == 1
    changed = table("a.tsv", HEADER, ROWS[0], "1:300:A:G G missense_variant 0.8")
    with pytest.raises(WarehouseError, match="--replace"):
        small.annotate(changed)
    assert small.annotate(changed, replace=True).columns == ["revel"]
    assert members() == 2


def test_clashing_columns_take_their_sources_name(small, table):
    small.annotate(table("a.tsv", HEADER, *ROWS))
    report = small.annotate(table("gnomad.tsv", "variant AF REVEL", "1:100:A:G 0.001 0.5"))
    assert report.columns == ["gnomad_af", "gnomad_revel"]
    rows = small.sql("select revel, gnomad_revel from annotations order by variant").rows()
    assert rows == [(0.9, 0.5), (0.2, None)]


def test_a_column_that_passes_to_another_source_is_told(rvw, small, table):
    small.annotate(table("a.tsv", HEADER, *ROWS))
    small.annotate(table("b.tsv", HEADER, *ROWS))
    assert "revel now comes from 'b', not 'a'" in rvw("remove", "--source", "a").stderr


def test_a_column_that_a_mask_reads_cannot_go(small, table):
    small.annotate(table("a.tsv", HEADER, *ROWS))
    small.add_mask("high", where="revel > 0.5")
    with pytest.raises(WarehouseError, match="would break the mask 'high'"):
        small.annotate(table("a.tsv", "variant gene", "1:100:A:G G"), replace=True)
    with pytest.raises(WarehouseError, match="would break the mask 'high'"):
        small.remove(source="a")
    assert small.show_mask("high")["variant"].to_list() == ["1:100:A:G"]

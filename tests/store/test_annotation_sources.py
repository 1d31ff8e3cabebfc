import numpy as np
import pytest

from rvwarehouse import Warehouse
from rvwarehouse.errors import InputError, UnknownNameError, UsageError, WarehouseError
from tests import consortium
from tests.formats.study_texts import Cohort

HEADER = "variant gene consequence revel"
ROWS = ["1:100:A:G G stop_gained 0.9", "chr1:300:g:a G missense_variant 0.2"]


def test_annotating_before_or_after_ingest_is_the_same(small, tmp_path, table):
    file = table("a.tsv", HEADER, *ROWS)
    assert small.annotate(file).n_matched == 2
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


def test_a_column_never_passes_to_another_source(small, table):
    small.annotate(table("a.tsv", HEADER, *ROWS))
    small.annotate(table("b.tsv", HEADER, *ROWS))
    small.add_mask("high", where="revel > 0.5")
    with pytest.raises(WarehouseError, match="would break the mask 'high'"):
        small.remove(source="a")
    small.add_mask("high", where="b_revel > 0.5", replace=True)
    small.remove(source="a")
    assert small.annotate(table("b.tsv", HEADER, *ROWS), replace=True).columns == ["b_revel"]
    assert small.show_mask("high")["variant"].to_list() == ["1:100:A:G"]


def test_a_column_that_a_mask_reads_cannot_go(small, table):
    small.annotate(table("a.tsv", HEADER, *ROWS))
    small.add_mask("high", where="revel > 0.5")
    with pytest.raises(WarehouseError, match="would break the mask 'high'"):
        small.annotate(table("a.tsv", "variant gene", "1:100:A:G G"), replace=True)
    with pytest.raises(WarehouseError, match="would break the mask 'high'"):
        small.remove(source="a")
    assert small.show_mask("high")["variant"].to_list() == ["1:100:A:G"]


def test_a_mask_cannot_lose_all_its_genes(small, table):
    small.annotate(table("a.tsv", "variant gene", "1:100:A:G G"))
    small.annotate(table("cadd.tsv", "variant cadd", "1:100:A:G 30"))
    small.add_mask("high", where="cadd > 20")
    with pytest.raises(WarehouseError, match="would empty the mask 'high'"):
        small.remove(source="a")
    assert small.info().sources["source"].to_list() == ["a", "cadd"]


def test_annotations_and_masks_leave_scores_and_covariances_untouched(small, table):
    def state():
        names = ("scores", "cov_sets", "cov_variants", "cov_blocks", "cov_pairs")
        queries = ("select rowid, * from internal.{}", "from pragma_storage_info('internal.{}')")
        return [small.sql(query.format(name)).rows() for name in names for query in queries]

    before = state()
    assert before[0]
    assert before[-2]
    small.annotate(table("a.tsv", HEADER, *ROWS))
    small.annotate(table("b.tsv", HEADER, *ROWS, "2:5:C:T H missense 0.1"))
    small.add_mask("high", where="revel > 0.5")
    small.annotate(table("a.tsv", HEADER, ROWS[0]), replace=True)
    small.config(source_order="b")
    small.remove(source="b")
    assert state() == before


def test_sources_that_disagree_follow_the_order_and_runs_notice(rvw, small, table):
    small.annotate(table("a.tsv", HEADER, *ROWS))
    report = small.annotate(table("b.tsv", HEADER, "1:100:A:G G synonymous 0.1"))
    assert "another consequence than 'a' for 1 variant; 'a' comes first" in report.notes[-1]
    small.test(gene="G", mask="lof", test="burden", save="first")
    small.close()
    assert "b,a" in rvw("config", "source_order", "B").stdout
    assert "source order 'b before a'" in rvw("runs", "list").stdout
    assert small.show_mask("lof").is_empty()
    assert small.info().sources["source"].to_list() == ["b", "a"]
    with pytest.raises(UnknownNameError):
        small.config(source_order="c")


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_an_id_and_its_symbol_are_one_gene(small, table, order):
    files = [
        table("ids.tsv", "variant gene x", "1:100:A:G ENSG01.4 1", "1:200:A:G ENSG01.4 2"),
        table("both.tsv", "variant gene gene_id y", "1:100:A:G G ENSG01.7 3"),
    ]
    for index in order:
        small.annotate(files[index])
    assert small.sql("select gene, x, y from annotations order by x").rows() == [
        ("G", 1, 3),
        ("G", 2, None),
    ]
    assert small.sql("select distinct gene from transcript_annotations").item() == "G"
    small.remove(source="both")
    assert small.sql("select gene, x from annotations order by x").rows() == [
        ("ENSG01", 1),
        ("ENSG01", 2),
    ]


def test_a_variant_with_no_gene_can_be_in_a_mask(small, table):
    small.annotate(table("a.tsv", HEADER, ROWS[0], "1:100:A:G H intron NA"))
    small.annotate(table("e.tsv", "variant region", "1:100:A:G E1", "1:500:A:G E1"))
    assert small.annotate(table("d.tsv", "variant gene region", "1:100:A:G H D")).columns == [
        "d_region"
    ]
    rows = small.sql("select gene, region, d_region from annotations order by gene").rows()
    assert rows == [("G", "E1", None), ("H", "E1", "D")]
    query = "select variant, genes, consequence, revel, region from variant_annotations order by 1"
    assert small.sql(query).rows() == [
        ("1:100:A:G", ["G", "H"], "stop_gained", 0.9, "E1"),
        ("1:500:A:G", None, None, None, "E1"),
    ]
    small.add_mask("enhancers", sql="select region as gene, variant from variant_annotations")
    assert small.test(gene="E1", test="burden", max_maf=0.5)["n_variants"].item() == 2


def test_several_files_are_one_source(small, table):
    files = [
        table("snvs.tsv", "variant x", "1:100:A:G 1"),
        table("indels.tsv", "variant x y", "1:200:A:G 2.5 b"),
    ]
    assert small.annotate(files, source="both").n_matched == 2
    rows = small.sql("select x, y from variant_annotations order by x").rows()
    assert rows == [(1.0, None), (2.5, "b")]
    small.annotate(
        [*files, table("c.tsv", "variant x", "1:300:A:G NA")], source="both", replace=True
    )
    assert small.sql("select sum(x) from variant_annotations").item() == 3.5
    with pytest.raises(InputError, match="its column x is text"):
        small.annotate([*files, table("d.tsv", "variant x", "1:300:A:G high")], source="other")


def test_annotations_follow_a_variant_that_is_respelled(tmp_path, table):
    with Warehouse(tmp_path / "other.duckdb") as other:
        other.annotate(table("a.tsv", HEADER, "1:100:G:A G stop_gained 0.9"))
        other.ingest(Cohort.simulate().rmw(tmp_path)[0], study="A", trait="LDL")
        assert other.sql("select variant from annotations").item() == "1:100:A:G"


def test_export_sites_lists_the_studies_variants_alone(rvw, small, table):
    small.annotate(table("a.tsv", HEADER, "2:5:C:T H missense 0.1"))
    small.close()
    lines = rvw("export", "sites", "--chr-prefix").stdout.splitlines()
    records = [line.split("\t")[:2] for line in lines if not line.startswith("#")]
    assert records == [["chr1", str(pos)] for pos in range(100, 1300, 100)]
    with pytest.raises(UsageError, match="overwrite"):
        small.export_sites(small.path)


def test_a_renamed_variant_never_keeps_the_other_alleles_frequency(tmp_path):
    rng, variant = np.random.default_rng(0), "1:100:A:G"
    calls, traits = {variant: rng.binomial(2, 0.8, 200)}, {"LDL": rng.normal(size=200)}
    (gnomad := tmp_path / "gnomad.vcf").write_text(
        "##fileformat=VCFv4.2\n##gnomad_version=4.1\n"
        '##INFO=<ID=AC,Number=A,Type=Integer,Description="">\n'
        '##INFO=<ID=AN,Number=1,Type=Integer,Description="">\n'
        '##INFO=<ID=AF,Number=A,Type=Float,Description="">\n'
        '##INFO=<ID=AF_grpmax,Number=A,Type=Float,Description="">\n'
        "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n1\t100\t.\tA\tG\t.\tPASS\tAC=75;AN=100;AF=0.75\n"
    )
    frequencies = "select variant, gnomad_af from annotations"
    with consortium.Consortium([consortium.Cohort("A", calls, traits)], {"G": [variant]}).load(
        tmp_path
    ) as warehouse:
        warehouse.annotate(gnomad)
        assert warehouse.sql(frequencies).rows() == [(variant, 0.75)]
        score, _ = consortium.Cohort("B", calls, traits, swapped={variant}).write(tmp_path, "LDL")
        assert "--refresh" in warehouse.ingest(score, study="B", trait="LDL").warnings[0]
        assert warehouse.sql(frequencies).rows() == [("1:100:G:A", None)]
        warehouse.refresh_annotations()
        assert warehouse.sql(frequencies).rows() == [("1:100:G:A", 0.25)]

import pytest

HEADER = "variant gene gene_id consequence"


@pytest.fixture
def annotated(small, table):
    rows = [
        "1:100:A:G G ENSG01 stop_gained",
        "1:100:A:G H ENSG02 missense_variant",
        "1:300:A:G H ENSG02 missense_variant",
        "1:400:A:G H ENSG02 synonymous_variant",
        "1:500:A:G I ENSG03 stop_gained",
    ]
    small.annotate(table("a.tsv", HEADER, *rows), source="genes")
    return small


def groups(warehouse, mask):
    found = {}
    for gene, variant in warehouse.show_mask(mask)["gene", "variant"].rows():
        found.setdefault(gene, []).append(int(variant.split(":")[1]))
    return found


def test_pathways_follow_the_annotations(annotated, table):
    sets = table("sets.gmt", "P na g ENSG02.7 NEW", "Q na I")
    [warning] = annotated.add_mask("paths", gene_sets=sets).warnings
    assert "1 of the sets' 4 genes: NEW" in warning
    annotated.add_mask("quiet", gene_sets=sets, where="not is_lof and maf > 0")
    assert groups(annotated, "paths") == {"P": [100, 300], "Q": [500]}
    assert groups(annotated, "quiet") == {"P": [100, 300, 400]}
    row = annotated.test(gene="P", mask="paths", test="burden", max_maf=0.05)
    listed = annotated.test(variants=["1:100:A:G", "1:300:A:G"], test="burden", max_maf=0.05)
    assert row["p"].item() == pytest.approx(listed["p"].item())
    annotated.annotate(table("b.tsv", HEADER, "1:600:A:G NEW ENSG04 stop_lost"), source="more")
    assert groups(annotated, "paths")["P"] == [100, 300, 600]


@pytest.mark.parametrize(("size", "step"), [(400, 200), (100, 100), (250, 99), (5000, 700)])
def test_windows_need_no_annotations(small, size, step):
    small.add_mask("sliding", window=size, step=step)
    expected = {
        f"1:{start}-{start + size - 1}": inside
        for start in range(1, 1201, step)
        if (inside := [pos for pos in range(100, 1201, 100) if start <= pos < start + size])
    }
    assert groups(small, "sliding") == expected


def test_a_window_sees_scores_outside_genes(annotated, table):
    annotated.annotate(table("s.tsv", "variant cadd", "1:900:A:G 30", "1:300:A:G 1"), source="s")
    annotated.add_mask("scored", window=600, step=600, where="is_lof or cadd > 20")
    annotated.add_mask("of_g", window=600, step=600, where="gene = 'H' and not is_lof")
    assert groups(annotated, "scored") == {"1:1-600": [100, 500], "1:601-1200": [900]}
    assert groups(annotated, "of_g") == {"1:1-600": [100, 300, 400]}


def test_a_genes_results_are_not_flooded(annotated, table):
    before = annotated.test(gene="H", test="burden")
    annotated.add_mask("sliding", window=400)
    annotated.add_mask("paths", gene_sets=table("sets.gmt", "P na G H"))
    assert annotated.test(gene="H", test="burden").equals(before)

"""regenie's masks, and masks written for other programs."""

import gzip

import pytest

from rvwarehouse import Warehouse
from rvwarehouse.errors import InputError, UsageError, WarehouseError

ANNO = ["1:100:A:G G(ENSG01) LoF", "1:200:A:G G(ENSG01) missense(>=1/5)", "1:400:A:G G(ENSG01) LoF"]


@pytest.fixture
def files(table):
    """The variant at 300 has no label, and the one at 400 is in no set."""
    masks = table("masks.txt", "M1 LoF", "M2 LoF,missense(>=1/5),it's", "M3 NULL")
    return masks, table("sets.txt", "G(ENSG01) 1 100 1:100:A:G,1:200:A:G,1:300:A:G")


def members(warehouse, mask):
    return warehouse.show_mask(mask)["gene", "variant", "weight"].rows()


def positions(warehouse, *masks):
    return [[int(row[1].split(":")[1]) for row in members(warehouse, mask)] for mask in masks]


@pytest.mark.parametrize("layout", ["{} {} {}", "{} {} domain {}", "{} {} {} 1 100"])
def test_masks_from_an_annotation_file(rvw, small, table, files, layout):
    anno = table("anno.txt", *(layout.format(*line.split()) for line in ANNO))
    said = rvw("mask", "add", "--regenie", files[0], "--set-list", files[1], "--anno", anno).stderr
    assert '"it\'s" never occurs' in said
    assert "no label for 1 variant" in said
    assert positions(small, "M1", "M2", "M3") == [[100], [100, 200], [300]]
    assert members(small, "M1") == [("G", "1:100:A:G", 1)]
    assert small.mask_files("m1").height == 3


def test_masks_follow_their_own_source(small, table, files):
    with pytest.raises(UsageError, match="--anno"):
        small.add_regenie_masks(*files)
    small.annotate(table("a.tsv", "variant gene consequence", "1:100:A:G G stop_lost"))
    small.annotate(table("anno.txt", *ANNO), source="ukb")
    small.add_regenie_masks(*files, prefix="ukb")
    assert positions(small, "ukb_M1", "ukb_M2", "ukb_M3") == [[100], [100, 200], [300]]
    small.annotate(table("anno.txt", "1:300:A:G G(ENSG01) LoF"), source="ukb", replace=True)
    assert members(small, "ukb_M1") == [("G", "1:300:A:G", 1)]
    with pytest.raises(WarehouseError, match="ukb_M1"):
        small.remove(source="ukb")


def test_bad_files_add_no_mask(small, table, files):
    anno = table("anno.txt", *ANNO)
    for lines, cause in [(["M1 LoF", "M2"], "line 2"), (["M1 a", "m1 b"], "twice")]:
        with pytest.raises(InputError, match=cause):
            small.add_regenie_masks(table("bad.txt", *lines), files[1], anno=anno)
    with pytest.raises(UsageError, match="Give a prefix"):
        small.add_regenie_masks(table("bad.txt", "M1 LoF", "LoF LoF"), files[1], anno=anno)
    with pytest.raises(InputError, match=r"line 4: .*another label"):
        small.add_regenie_masks(*files, anno=table("b.txt", *ANNO, "1:100:A:G G(ENSG01) other"))
    assert set(small.list_masks()["kind"]) == {"built-in"}


@pytest.mark.parametrize("loaded", [False, True])
def test_members_agree_with_remeta(cases, tmp_path, loaded):
    """REMETA's widest bin is a mask's variants with a pooled frequency of at most 1%."""
    folder = cases / "remeta"

    def lines(name):
        with gzip.open(folder / f"results/QT.gene.{name}.remeta.gz", "rt") as file:
            return [line.split() for line in file]

    common = {row[0] for row in lines("freqs") if float(row[1]) > 0.01}
    expected = {
        tuple(name.split(".")[:2]): set(variants.split(","))
        for name, variants in lines("snplist")
        if name.endswith(".0.01")
    }
    found = {}
    with Warehouse(tmp_path / "w.duckdb") as wh:
        if loaded:
            wh.annotate(folder / "anno.txt")
        anno = None if loaded else folder / "anno.txt"
        wh.add_regenie_masks(folder / "masks.txt", folder / "setlist.txt", anno=anno)
        for mask in ("M1", "M2"):
            for gene, variant, _ in members(wh, mask):
                if variant not in common:
                    found.setdefault((gene, mask), set()).add(variant)
    assert len(expected) == 12
    assert found == expected


@pytest.fixture
def listed(small, table):
    rows = ["P 2:5:A:T 0.1", "P 1:1000:A:G 1e-7", "P 1:200:A:G 3", "Q 1:200:A:G 0.3333333333333333"]
    small.add_mask("my mask", group_file=table("groups.tsv", "gene variant weight", *rows))
    return small


def test_raremetal_gets_one_chromosome_a_line_in_order(rvw, listed, tmp_path):
    said = rvw("mask", "export", "my mask", "--to", "raremetal", "--out", "out").stderr
    assert "no weights" in said
    assert "one chromosome a line" in said
    text = "P\t1:200:A:G\t1:1000:A:G\nQ\t1:200:A:G\nP\t2:5:A:T\n"
    assert (tmp_path / "out").read_text() == text
    listed.add_mask("back", group_file=tmp_path / "out")
    assert members(listed, "back") == [(*row[:2], 1) for row in members(listed, "my mask")]


def test_members_and_weights_come_back(listed, tmp_path):
    listed.export_mask("my mask", tmp_path / "out.gz", to="saige", chr_prefix=True)
    assert gzip.decompress((tmp_path / "out.gz").read_bytes()).startswith(b"P var chr1:200:A:G ")
    listed.add_mask("back", group_file=tmp_path / "out.gz", label="my_mask")
    anno, sets, masks = listed.export_mask("my mask", tmp_path / "out", to="regenie").files
    listed.add_regenie_masks(masks, sets, anno=anno)
    assert members(listed, "back") == members(listed, "my_mask") == members(listed, "my mask")


def test_what_cannot_be_written(listed, tmp_path):
    listed.add_mask("holes", sql='select gene, variant, null as weight from masks."my mask"')
    for mask, out, cause in [
        ("lof", "out", "empty"),
        ("holes", "out", "no weight for 4"),
        ("my mask", "warehouse.duckdb", "overwrite the warehouse"),
    ]:
        with pytest.raises(UsageError, match=cause):
            listed.export_mask(mask, tmp_path / out, to="saige")
    assert not (tmp_path / "out").exists()

"""What the report says, without a browser."""

import base64
import gzip
import json
from dataclasses import replace

import polars as pl
import pytest

from rvwarehouse.report import prose
from rvwarehouse.report.html import content, details, methods, packing, page, pictures
from rvwarehouse.report.plots import captions


@pytest.fixture
def undrawn(monkeypatch):
    """Figures are made but not turned into pixels, which takes most of the time."""
    figures = []
    monkeypatch.setattr(pictures, "small_png", lambda x: (figures.append(x), b"")[1])
    return figures


def paragraph(wh, **options):
    wh.test(save="run", replace=True, trait="LDL", **options)
    run = wh.show_run("run")
    return methods.paragraph(run.record, run.rows, "gene")


def detail_of_best(wh):
    run = wh.show_run("run")
    best = run.rows.sort("mlog10p", descending=True, nulls_last=True).head(1)
    with wh._file.reader().branch(**run.record.qc_limits()) as session:
        return best.row(0, named=True), *details.details_of(session, run.record, best)


def test_methods_say_what_was_done_and_nothing_else(wh):
    text = paragraph(
        wh, gene=["BCAM", "LDLR"], study=["ALDER", "CEDAR"], mask="nonsynonymous", test="skat",
        weights="madsen-browning", max_maf=0.02, condition="rs7412", min_call_rate=0.9,
    )  # fmt: skip
    for phrase in (
        "10,800 people of ALDER (N = 7,200) and CEDAR (N = 3,600)",
        "call rate was at least 0.9 ",
        "absent from ALDER was counted",
        "in BCAM and LDLR were grouped by gene under the mask nonsynonymous",
        "SKAT (Madsen-Browning weights, MAF up to 2%)",
        "conditioned within each study on 19:45412079:C:T",
        "p < 0.025 for LDL (2 genes)",
    ):
        assert phrase in text
    assert not [x for x in ("BIRCH", "burden", "VT", "lof", "saddlepoint", "Monte") if x in text]


def test_methods_count_corrected_rows(wh):
    rows = wh.test(gene="LDLR", trait="LDL", mask="lof", test="burden", save="run")
    rows = rows.with_columns(p_method=pl.Series(["normal", "normal+saddlepoint"]))
    text = methods.paragraph(wh.show_run("run").record, rows, "gene")
    assert "Of 2 p-values, 1 was corrected for case-control imbalance" in text


@pytest.mark.parametrize("combine", [False, True])
def test_details_take_the_options_of_the_run(wh, undrawn, combine):
    options = {"gene": "BCAM", "trait": "LDL", "mask": "nonsynonymous", "test": "burden"}
    options |= {"study": ["ALDER", "CEDAR"], "max_maf": 0.02, "condition": "rs7412"}
    [plain] = wh.test(**options).to_dicts()
    wh.test(**options, combine=combine, save="run")
    wh.config(min_call_rate=1)
    detail = detail_of_best(wh)[1]
    members = detail.rows.filter(member="in")
    assert (members.height, members["mac"].sum()) == (plain["n_variants"], plain["mac"])
    assert "conditioned on 19:45412079:C:T" in detail.caption


def test_changed_inputs_are_announced(wh, rvw, tmp_path, undrawn):
    wh.test(gene="LDLR", trait="LDL", test="burden", save="run")
    assert wh.report("run", details=0).warnings == []
    assert "have changed" not in (tmp_path / "report.html").read_text()
    wh.remove(study="ROWAN")
    wh.close()
    said = rvw("report", "--run", "run").stderr
    assert "CHANGED since it was saved: study 'ROWAN' (LDL) removed" in said
    assert "No details of LDLR could be drawn" in said
    assert "The inputs of this run have changed" in (tmp_path / "report.html").read_text()


def test_flags_are_shown_as_text(wh, tmp_path, monkeypatch, undrawn):
    wh.test(gene="LDLR", trait="LDL", test="burden", by_study=True, save="run")
    flag = {"trait": "LDL", "study": "<b>", "check": "sign", "figure": -0.9, "message": "<b> & co"}
    checked = replace(wh.qc(trait="LDL"), flags=pl.DataFrame([flag]))
    monkeypatch.setattr(content, "check_studies", lambda *_: checked)
    report = wh.report("run", tmp_path / "report.html", details=0)
    assert (report.n_flags, report.n_hits) == (1, 1)
    assert "&lt;b&gt; &amp; co" in report.path.read_text()
    assert "<b>" not in report.path.read_text()


def test_the_gene_plot_has_the_p_of_the_run(wh, undrawn):
    options = {"gene": "LDLR", "trait": "LDL", "mask": "nonsynonymous", "test": "skat"}
    wh.test(**options, max_maf=0.05, collapse_mac=30, save="run")
    hit, _ = detail_of_best(wh)
    heading = " ".join(text.get_text() for text in undrawn[0].texts)
    assert f"SKAT p = {captions.p_value(hit['mlog10p'])}" in heading


@pytest.mark.parametrize(
    "options",
    [
        {"gene": "LDLR", "window": 20_000, "combine": True},
        {"region": "19:45000000-46000000", "condition": "rs7412"},
        {"gene_sets": "sets.gmt", "mask": "lof"},
        {"variants": "rs7412", "max_maf": 0.5},
    ],
)
def test_groups_that_are_no_genes_have_details(wh, tmp_path, monkeypatch, undrawn, options):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sets.gmt").write_text("LIPIDS\t.\tLDLR\tPCSK9\nOTHERS\t.\tSIM25\tBCAM\n")
    options = {"trait": "LDL", "test": "burden", "max_maf": 0.01} | options
    wh.test(**options, save="run")
    hit, detail = detail_of_best(wh)
    [plain] = wh.test(**options | {"combine": False}).filter(gene=hit["gene"]).to_dicts()
    assert (detail.rows.height, detail.rows["mac"].sum()) == (plain["n_variants"], plain["mac"])
    [forest] = undrawn
    assert captions.p_value(plain["mlog10p"]) in [text.get_text() for text in forest.texts]


def test_a_report_of_windows_says_so(wh, tmp_path, undrawn):
    wh.test(gene="LDLR", window=20_000, trait="LDL", test="burden", save="run")
    report = wh.report("run", tmp_path / "report.html", details=1)
    assert (report.n_detailed, report.warnings) == (1, [])
    assert "by window (20,000 bases, in steps of 10,000)" in report.path.read_text()


def test_a_mask_of_windows_is_not_said_to_hold_genes(wh, tmp_path, undrawn):
    wh.add_mask("sliding", window=1_000_000)
    wh.test(all=True, mask="sliding", trait="LDL", test="burden", max_maf=0.01, save="run")
    text = wh.report("run", tmp_path / "report.html", details=0).path.read_text()
    assert "were grouped under the mask sliding" in text
    assert "over the groups tested" in text


def test_a_lone_region_has_no_scan_to_plot_and_its_hit_names_vt_s_cutoff(wh, rvw, undrawn):
    options = "--region 19:11200000-11250000 --trait LDL --test vt --significant --save run"
    assert "1 region tested" in rvw("test", *options.split()).stderr
    text = wh.report("run", details=0).path.read_text()
    assert undrawn == []
    assert ">maf_cutoff</th>" in text


def test_checks_take_the_qc_limits_of_the_run(wh, tmp_path, monkeypatch, undrawn):
    wh.test(gene="LDLR", trait="LDL", test="burden", min_hwe_p=0, save="run")
    shown = {}
    monkeypatch.setattr(page, "render", lambda **content: shown.update(content) or "")
    wh.report("run", tmp_path / "report.html", details=0)
    assert shown["qc"].studies["n_hwe_failures"].sum() == 0
    assert wh.qc(trait="LDL").studies["n_hwe_failures"].sum() > 0


def test_refusals_write_nothing(wh, rvw, tmp_path):
    wh.test(gene="LDLR", trait="LDL", save="run")
    wh.close()
    assert "would overwrite" in rvw("report", "--run", "run", "--out", wh.path, status=2).stderr
    assert "must end in .html" in rvw("report", "--run", "run", "--out", "r.txt", status=2).stderr
    assert "'rnu'" in rvw("report", "--run", "rnu", status=1).stderr
    assert "Cannot write" in rvw("report", "--run", "run", "--out", "no/r.html", status=1).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["warehouse.duckdb"]


@pytest.mark.parametrize(
    ("mlog10p", "text"),
    [(0, "1.0"), (2, "0.010"), (8, "1.0e-8"), (8.001, "1.0e-8"), (999.5, "3.2e-1000")],
)
def test_p_values_as_text(mlog10p, text):
    assert prose.p_value(mlog10p) == text


def test_packing_keeps_whole_numbers_and_drops_what_json_cannot_hold():
    rows = pl.DataFrame({"x": [1234567.0, 1.23456789e-9, float("nan"), float("inf"), None, 0.0]})
    [column] = json.loads(gzip.decompress(base64.b64decode(packing.packed(packing.table(rows)))))
    assert column["values"] == [1234567, 1.23457e-9, None, None, None, 0]

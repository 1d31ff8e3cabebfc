import io
import subprocess
import sys
from itertools import combinations

import matplotlib as mpl
import numpy as np
import polars as pl
import pytest
from PIL import Image

from rvwarehouse import Warehouse
from rvwarehouse.errors import InputError, UsageError
from rvwarehouse.formats.output import write_rows
from rvwarehouse.formats.result_files import read_results
from rvwarehouse.report.plots import captions, genome, qq
from rvwarehouse.report.plots.saving import small_png
from tests.analysis.test_binary_traits import RARE, load, people  # noqa: F401

TIMES = captions.TIMES


@pytest.fixture(scope="module")
def demo(demo_db):
    with Warehouse(demo_db) as warehouse:
        yield warehouse


@pytest.fixture(scope="module")
def scan(demo):
    return demo.test(all=True, trait="LDL", by_study=True)


def words(figure):
    return [text.get_text() for text in figure.findobj(mpl.text.Text) if text.get_text()]


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def variants(n, deep=()):
    rng = np.random.default_rng(0)
    depth = -np.log10((np.arange(n) + 0.5) / n)  # exactly null
    depth[: len(deep)] = deep
    loci = pl.DataFrame({"chrom": rng.integers(1, 23, n), "pos": rng.permutation(n) * 997 + 1})
    return loci.select(
        trait=pl.lit("T"),
        variant=pl.format("{}:{}:A:C", "chrom", "pos"),
        maf=pl.Series(np.resize([0.01, 0.05, 0.2, 0.3], n)),
        mlog10p=pl.Series(depth),
    )


@pytest.mark.parametrize(
    ("mlog10p", "text"),
    [
        (0, "1.0"),
        (np.log10(20), "0.050"),
        (400 - np.log10(2.5), f"2.5 {TIMES} 10⁻⁴⁰⁰"),
        (7.0001, f"1.0 {TIMES} 10⁻⁷"),
    ],
)
def test_p_values_are_written_at_any_depth(mlog10p, text):
    assert captions.p_value(mlog10p) == text


def test_the_band_holds_95_per_cent_of_null_scans():
    ordered = -np.log10(np.sort(np.random.default_rng(1).random((20_000, 50)), axis=1))
    lower, upper = qq.band(np.arange(1.0, 51), 50)
    assert (ordered < lower).mean(axis=0) == pytest.approx(0.025, abs=0.005)
    assert (ordered > upper).mean(axis=0) == pytest.approx(0.025, abs=0.005)


def test_qq_has_a_series_for_each_analysis_and_none_of_the_studies_rows(demo, scan):
    labels = legend(demo.plot_qq(scan).axes[0])
    assert len(labels) == 11
    assert labels == legend(demo.plot_qq(trait="LDL").axes[0])
    [axes] = demo.plot_qq(scan, trait="ldl", test="VT", mask="nonsynonymous").axes
    own = scan.filter(pl.col("study").is_null(), test="vt", mask="nonsynonymous")
    assert sorted(axes.lines[-1].get_ydata()) == sorted(own["mlog10p"])


def test_qq_of_variants_is_drawn_for_all_and_for_the_rarer(demo):
    assert legend(demo.plot_qq(variants(200_000)).axes[0])[:2] == [
        "all variants: λ = 1.00, n = 200,000",
        "MAF < 5%: λ = 1.00, n = 50,000",
    ]


@pytest.mark.parametrize("plot", ["plot_qq", "plot_manhattan"])
def test_one_deep_p_leaves_room_for_the_rest_and_thinning_keeps_it(demo, plot, tmp_path):
    figure = getattr(demo, plot)(variants(100_000, [5000, 400]), out=tmp_path / "deep.svg")
    [axes] = figure.axes
    assert "log scale above 10" in axes.get_ylabel()
    height = (axes.transData + axes.transAxes.inverted()).transform([(0, 10), (0, 5000)])[:, 1]
    assert 0.45 < height[0] < height[1] < 1
    drawn = np.concatenate([line.get_ydata() for line in axes.lines])
    assert {5000, 400} <= set(drawn)
    assert len(drawn) < 60_000
    assert (tmp_path / "deep.svg").stat().st_size < 1e6
    data = small_png(figure)
    assert len(data) < 50_000
    assert Image.open(io.BytesIO(data)).convert("RGB").getpixel((0, 0)) == (255, 255, 255)


def test_manhattan_names_the_hits(demo, scan):
    figure = demo.plot_manhattan(scan)
    assert {text.get_text() for text in figure.axes[0].texts} == {"PCSK9", "LDLR", "BCAM"}
    assert f"60 groups, each at its smallest p; 3 hits at p < 8.3 {TIMES} 10⁻⁴" in words(figure)


@pytest.mark.parametrize("dpi", [72, 120, 300])
def test_crowded_labels_do_not_overlap(demo, dpi):
    figure = demo.plot_manhattan(variants(500, np.linspace(9, 12, 45)))
    figure.set_dpi(dpi)
    [axes] = figure.axes
    boxes = [text.get_window_extent() for text in axes.texts]
    assert len(boxes) >= 10
    assert any(line.endswith(f", {len(boxes)} labelled") for line in words(figure))
    ticks = [text.get_window_extent() for text in axes.get_xticklabels()]
    assert not any(a.overlaps(b) for a, b in combinations(boxes + ticks, 2))
    assert all(axes.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_regions_lie_at_their_middles_and_pathways_last():
    names = ["pathway", "chrX:5-7", "10:100-300", "G", "2:1-1001", "GO:lipids"]
    genes = pl.DataFrame({"gene": ["G"], "chrom": ["2"], "pos": [900.0]})
    rows = genome.located(pl.DataFrame({"gene": names}), "gene", genes)
    assert rows["pos"].to_list() == [None, 6, 200, 900, 501, None]
    layout = genome.laid_out(rows, "gene")
    assert layout.stripes["chrom"].to_list() == ["2", "10", "X", None]
    assert layout.rows.sort("x")["gene"].to_list() == [names[i] for i in (4, 3, 2, 1, 5, 0)]


def test_a_numbered_pathway_is_no_region():
    genes = pl.DataFrame(schema={"gene": pl.String, "chrom": pl.String, "pos": pl.Float64})
    rows = pl.DataFrame({"gene": ["GO:0006629", "hsa04979:12", "19:500"]})
    assert genome.located(rows, "gene", genes)["chrom"].to_list() == [None, None, "19"]


def test_names_stay_text(demo):
    name = r"_$\nosuch^$"
    rows = pl.DataFrame({"trait": name, "gene": name, "mask": [name, "b"], "mlog10p": [9.0, 1]})
    for figure in (demo.plot_qq(rows), demo.plot_manhattan(rows)):
        small_png(figure)  # as mathematics, the name would not parse
        assert sum(name in text for text in words(figure)) == 2


@pytest.mark.parametrize("weights", [None, "madsen-browning"])
def test_gene_shows_the_members_and_peaks_where_vt_does(demo, weights):
    group = {"trait": "LDL", "mask": "nonsynonymous", "max_maf": 0.05, "weights": weights}
    effects, frequencies, thresholds = demo.plot_gene("LDLR", **group).axes
    vt = demo.test(gene="LDLR", test="vt", **group).row(0, named=True)
    maf, z = thresholds.lines[1].get_data()
    assert (maf[z.argmax()], z.max()) == pytest.approx((vt["maf_cutoff"], vt["statistic"]))
    members = demo.explain(gene="LDLR", **group).filter("member")
    drawn = np.concatenate([line.get_ydata() for line in frequencies.lines])
    assert sorted(drawn) == sorted(members["maf"])
    assert legend(effects) == ["stop gained", "frameshift", "missense"]


def test_forest_shows_the_rows_of_the_test(demo):
    group = {"trait": "LDL", "mask": "nonsynonymous", "max_maf": 0.05, "condition": "rs7412"}
    figure = demo.plot_forest("BCAM", **group)
    rows = demo.test(gene="BCAM", test="burden", by_study=True, **group)
    studies, pooled = rows.drop_nulls("study"), rows.filter(pl.col("study").is_null())
    [axes] = figure.axes
    assert axes.collections[1].get_offsets()[:, 0].tolist() == pytest.approx(studies["beta"])
    beta, se, q = pooled["beta", "se", "cochran_q"].row(0)
    diamond = axes.patches[0].get_xy()[:3, 0]
    assert diamond == pytest.approx(beta + se * np.array([-1.959964, 0, 1.959964]))
    assert set(studies["study"]) <= set(words(figure))
    assert any(f"Q = {q:.2f}" in line for line in words(figure))


def test_binary_traits_have_odds_ratios(people, tmp_path):  # noqa: F811
    (tmp_path / "groups.txt").write_text("\t".join(["G", *RARE]) + "\n")
    with load(tmp_path, people) as wh:
        wh.add_mask("mine", group_file=tmp_path / "groups.txt")
        forest, gene = wh.plot_forest("G"), wh.plot_gene("G", trait="RARE")
        pooled = wh.test(gene="G", trait="RARE", max_maf=0.05)
        assert wh.plot_manhattan(pooled).axes[0].get_xlabel() == "Position on chromosome 1 (Mb)"
    assert [axes.get_xscale() for axes in forest.axes] == ["log", "linear", "log"]
    burden = pooled.filter(test="burden")["or_lower", "odds_ratio", "or_upper"].row(0)
    assert forest.axes[2].patches[0].get_xy()[:3, 0] == pytest.approx(burden)
    assert gene.axes[0].get_ylabel().startswith("Log odds ratio")
    # All five raise the risk, one of them by its REF allele.
    assert gene.axes[0].lines[-1].get_ydata()[-3:].min() > 0
    [vt] = pooled.filter(test="vt")["statistic"]
    assert gene.axes[2].lines[1].get_ydata().max() == pytest.approx(vt)


def test_nothing_to_draw_is_said(demo, scan):
    assert "No variant to test" in words(demo.plot_gene("LDLR", trait="LDL", max_maf=1e-7))
    assert "no data" in words(demo.plot_forest("LDLR", trait="LDL", max_maf=1e-7))
    untested = scan.with_columns(mlog10p=pl.lit(None, pl.Float64))
    for plot in (demo.plot_qq, demo.plot_manhattan):
        assert "No test has a p-value" in words(plot(untested))
        with pytest.raises(UsageError, match="no results"):
            plot(scan.clear())


def test_drawing_needs_no_pyplot_and_leaves_the_settings(tmp_path):
    script = """
import sys, matplotlib, polars as pl
from rvwarehouse import Warehouse
before = matplotlib.rcParams.copy()
rows = pl.DataFrame({"trait": "T", "variant": "1:1:A:C", "mlog10p": 3.0})
Warehouse().plot_manhattan(rows, out="a.pdf")
assert all(before._get(name) == matplotlib.rcParams._get(name) for name in before)
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert b"/Type3" not in (tmp_path / "a.pdf").read_bytes()


@pytest.mark.parametrize("name", ["r.tsv", "r.csv", "r.json", "r.parquet", "r.tsv.gz"])
def test_results_come_back_as_written(scan, tmp_path, name):
    rows = scan.with_columns(pl.col("gene").replace({"LDLR": "=1+1", "BCAM": "NA"}))
    write_rows([rows], tmp_path / name)
    read, warnings = read_results(tmp_path / name)
    assert not warnings
    assert read.equals(rows.select(read.columns))
    assert {"gene", "study", "max_maf", "mlog10p"} <= set(read.columns)


def test_a_bad_number_in_results_is_refused_by_line(tmp_path):
    (tmp_path / "r.tsv").write_text("trait\tgene\tmlog10p\nT\tA\t1\nT\tB\t-2\n")
    with pytest.raises(InputError, match="line 3: mlog10p must be a number from 0 up, not '-2'"):
        read_results(tmp_path / "r.tsv")


def test_commands_write_each_format(wh, rvw, tmp_path):
    wh.close()
    rvw("test", "--all", "--trait", "LDL", "--save", "scan", "--out", "r.tsv")
    rvw("plot", "qq", "--run", "scan", "--out", "run.svg")
    rvw("plot", "qq", "--results", "r.tsv", "--out", "file.svg")
    assert (tmp_path / "run.svg").read_bytes() == (tmp_path / "file.svg").read_bytes()
    rvw("plot", "manhattan", "--trait", "LDL", "--test", "vt", "--out", "m.PNG")
    rvw("plot", "gene", "--gene", "ldlr", "--trait", "LDL", "--out", "g.pdf")
    rvw("plot", "forest", "--gene", "LDLR", "--mask", "lof", "--out", "f.svg")
    for name, start in {"m.PNG": b"\x89PNG", "g.pdf": b"%PDF", "f.svg": b"<?xml"}.items():
        assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("qq --out a.jpg", "Use .png, .svg or .pdf"),
        ("qq --out link.png", "would overwrite the warehouse"),
        ("qq --run a --results r.png --out a.png", "either --run or --results"),
        ("qq --results r.png --out r.png", "would overwrite r.png"),
        ("qq --results r.png --test vt --out a.png", "have the test skat"),
        ("qq --results r.png --mask lof --out a.png", "no mask to choose by"),
        ("gene --gene LDLR --gene BCAM --out a.png", "takes one --gene"),
    ],
)
def test_wrong_usage_writes_nothing(wh, rvw, tmp_path, command, message):
    (tmp_path / "link.png").symlink_to(wh.path)
    (tmp_path / "r.png").write_text("trait\tgene\ttest\tmlog10p\nT\tA\tskat\t1\n")
    assert message in rvw("plot", *command.split(), status=2).output
    assert not list(tmp_path.glob("a.*"))

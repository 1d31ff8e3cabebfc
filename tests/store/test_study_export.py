from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from rvwarehouse import Warehouse
from rvwarehouse.errors import InputError, UsageError
from rvwarehouse.formats import dense
from rvwarehouse.formats.summary import CORRELATION_UNIT
from tests.bundles import SITES, START, WINDOW, simulate

TESTS = ["burden", "skat", "vt", "skato", "acatv", "acato"]
STUDIES = {
    ("A", "LDL"): simulate(0),
    ("B", "LDL"): simulate(1, swapped=(0, 6)),
    ("A", "CAD"): simulate(2, binary=True),
    ("B", "CAD"): simulate(3, binary=True, swapped=(0,)),
}
VARIANTS = {
    chrom: [f"{chrom}:{start + pos}:{ref}:{alt}" for pos, ref, alt, _ in SITES]
    for chrom, start in START.items()
}


def load(folder, files):
    rows = [f"{study}\t{trait}\t{path}\n" for (study, trait), path in files.items()]
    (folder / "studies.tsv").write_text("".join(["study\ttrait\tscore\n", *rows]))
    genes = [f"{v}\tG{chrom}\tmissense_variant\n" for chrom in VARIANTS for v in VARIANTS[chrom]]
    (folder / "genes.tsv").write_text("".join(["variant\tgene\tconsequence\n", *genes]))
    wh = Warehouse(folder / "warehouse.duckdb")
    wh.ingest(manifest=folder / "studies.tsv")
    wh.annotate(folder / "genes.tsv")
    return wh


def round_trip(wh, folder, bundle):
    folder.mkdir()
    reports = [r for name in "AB" for r in wh.export_study(name, folder / name, bundle=bundle)]
    warnings = [text for report in reports for text in report.warnings]
    return load(folder, {(r.study, r.trait): r.files[0] for r in reports}), warnings


def results(wh):
    return [
        wh.test(all=True, test=TESTS, max_maf=0.05),
        wh.single(),
        wh.sql("select * replace (coalesce(call_rate, 1) as call_rate) from scores order by all"),
        wh.sql("from covariances order by all"),
    ]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    files = {key: study.write(folder / "".join(key), key[1]) for key, study in STUDIES.items()}
    with load(folder, files) as wh:
        yield wh


def test_a_bundle_loads_as_the_covariances_of_its_people(original):
    study = STUDIES["A", "LDL"]
    pos = study.scores["X"]["pos"].to_numpy()[:7]
    expected = study.v["X"][:7, :7] * (np.abs(pos[:, None] - pos) <= WINDOW)
    block = original.block("LDL", [VARIANTS["X"][i] for i in (0, 2, 3, 4, 5)], study="A")
    sd = np.sqrt(np.diag(block.v))
    error = block.v - expected[np.ix_([0, 2, 3, 4, 5], [0, 2, 3, 4, 5])]
    assert np.abs(error / np.outer(sd, sd)).max() < 1e-6


def test_round_trips_change_no_result(original, tmp_path, monkeypatch):
    monkeypatch.setattr(dense, "PIECE_PAIRS", 15)
    expected = results(original)
    assert expected[0]["p"].null_count() == 0
    assert expected[0]["note"].str.contains("window").any()

    bundled, warnings = round_trip(original, tmp_path / "bundle", bundle=True)
    assert warnings == []
    for found, wanted in zip(results(bundled), expected, strict=True):
        assert_frame_equal(found, wanted, check_exact=True)
    assert_frame_equal(*(wh.sql("from variants order by all") for wh in (bundled, original)))

    text, warnings = round_trip(bundled, tmp_path / "text", bundle=False)
    assert [w.partition(" does not ")[2] for w in warnings] == 4 * [
        "keep the rsID of 6 variants. A bundle does."
    ]
    from_text = results(text)
    # Six digits are within 5e-6, twice that for V, which is written as its root. Sums of them
    # cancel, and a covariance is also rounded to 1e-6 of the two deviations.
    unit = CORRELATION_UNIT * expected[2]["v"].max()
    limits = [(1e-4, 1e-5), (1e-4, 1e-5), (1e-5, 0), (1e-5, unit)]
    for found, wanted, (relative, absolute) in zip(from_text, expected, limits, strict=True):
        found, wanted = (x.drop("rsid", strict=False) for x in (found, wanted))
        assert_frame_equal(found, wanted, rel_tol=relative, abs_tol=absolute)

    again, _ = round_trip(text, tmp_path / "again", bundle=True)
    for found, wanted in zip(results(again), from_text, strict=True):
        assert_frame_equal(found, wanted, check_exact=True)


def test_a_study_leaves_on_its_own_alleles_and_before_qc(original, tmp_path):
    [report] = original.export_study("b", tmp_path / "B", trait="LDL", bundle=True)
    given = pl.concat(STUDIES["B", "LDL"].scores.values())
    written = pl.read_parquet(report.files[0], columns=given.columns)
    assert_frame_equal(written, given, check_exact=True, check_dtypes=False)


@pytest.mark.parametrize("bundle", [False, True])
def test_scores_alone(tmp_path, bundle):
    (tmp_path / "out").mkdir()
    with Warehouse(tmp_path / "w.duckdb") as wh:
        wh.ingest(STUDIES["A", "LDL"].write(tmp_path / "a"), cov=(), study="A")
        [report] = wh.export_study("A", tmp_path / "out" / "A", bundle=bundle)
        assert len(list((tmp_path / "out").iterdir())) == (1 if bundle else 2)
        [loaded] = wh.ingest(report.files, study="again", trait="LDL").studies
        assert "scores" in loaded.warnings[0]
        assert (loaded.n_variants, loaded.n_pairs) == (27, 0)
        u = wh.sql("select list(u order by variant) as u from scores group by study")["u"]
        np.testing.assert_allclose(*u, rtol=0 if bundle else 5e-6)


def test_bundles_name_their_traits_in_lists_and_on_the_command_line(rvw, tmp_path):
    for (name, trait), study in STUDIES.items():
        study.write(tmp_path / f"{name}.{trait}.rvw.parquet", trait)
    (tmp_path / "list").write_text("A.LDL.rvw.parquet\nA.CAD.rvw.parquet\n")
    said = rvw("ingest", "--summary-files", "list", "--cov-files", "list").output
    said += rvw("ingest", "B.LDL.rvw.parquet", "B.CAD.rvw.parquet", "--study", "B").output
    assert all(f"{name}, {trait}: 400 people" in said for name, trait in STUDIES)
    said = rvw("ingest", "--summary-files", "list", "--trait", "T", "--replace", status=2).output
    assert "'A' is given 2 times for trait 'T'" in said
    said = rvw("export", "study", "A", "--trait", "LDL,CAD", "--out", "a", "--bundle").output
    assert "a.CAD.rvw.parquet" in said
    assert "Unknown study" in rvw("export", "study", "Z", "--out", "a", status=1).output


def test_a_bad_bundle_changes_nothing(tmp_path):
    study = simulate()
    with Warehouse(tmp_path / "w.duckdb") as wh:
        wh.ingest(study.write(tmp_path / "a"), study="A")
        before = wh.sql("from scores order by all")
        study.scores["X"] = study.scores["X"].with_columns(v=-pl.col("v"))
        with pytest.raises(InputError, match=r"row 19 .* negative"):
            wh.ingest(study.write(tmp_path / "a"), study="A", replace=True)
        assert_frame_equal(wh.sql("from scores order by all"), before)


def test_text_refuses_a_score_that_it_would_lose(tmp_path):
    study = simulate()
    study.scores["X"] = study.scores["X"].with_columns(ac=0.0)  # carried by males alone, in rvtests
    with Warehouse(tmp_path / "w.duckdb") as wh:
        wh.ingest(study.write(tmp_path / "a"), study="A")
        with pytest.raises(UsageError, match="Text cannot hold X:5000100:A:G"):
            wh.export_study("A", tmp_path / "out")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "w.duckdb"]


def test_a_bundle_carries_its_build_and_two_builds_are_not_pooled(tmp_path):
    def on(build):
        study = simulate(0)
        study.header = replace(study.header, build=build)
        return study.write(tmp_path / f"{build}.rvw.parquet")

    with Warehouse(tmp_path / "first.duckdb") as wh:
        wh.ingest(on(None), study="A")
        wh.ingest(on("hg38"), study="B")
        wh.ingest(on("GRCh38"), study="C")
        with pytest.raises(InputError, match="on GRCh37, but the warehouse's are on GRCh38"):
            wh.ingest(on("GRCh37"), study="D")
        assert wh.sql("select study from studies order by all")["study"].to_list() == list("ABC")
        [exported] = wh.export_study("A", tmp_path / "A", bundle=True)
    with Warehouse(tmp_path / "second.duckdb") as wh:
        wh.ingest(exported.files[0], study="A")
        assert dict(wh.config().select("setting", "value").iter_rows())["build"] == "GRCh38"

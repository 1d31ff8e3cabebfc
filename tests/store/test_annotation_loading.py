"""Transcripts, matching and refreshing, on rows that stand in for any reader's."""

from pathlib import Path

import polars as pl
import pytest

from rvwarehouse import Warehouse
from rvwarehouse.errors import InputError
from rvwarehouse.formats.annotations import detection as readers
from rvwarehouse.formats.annotations.model import TEXT_COLUMNS, AnnotationFile
from rvwarehouse.store.annotations import recipe
from tests.formats.study_texts import Cohort

POSITIONS = range(100, 1300, 100)


@pytest.fixture
def file(tmp_path, monkeypatch):
    """A file whose reader yields these rows in chunks, and then raises `error` if given."""
    files = {}
    monkeypatch.setattr(readers, "read_annotations", lambda path, _: files[Path(path).name])

    def make(name, rows, format="test", error=None, **header):
        blank = {"chrom": "1", "ref": "A", "alt": "G", **dict.fromkeys(TEXT_COLUMNS)}
        frame = pl.DataFrame([blank | row for row in rows])

        def chunks(sites):
            yield frame.clear()
            yield from frame.iter_slices(5)
            if error:
                raise error

        files[name] = AnnotationFile(format, chunks, **header)
        (tmp_path / name).write_text(name)
        return tmp_path / name

    return make


def transcripts(*rows):
    names = ("pos", "gene", "transcript", "canonical", "consequence", "loftee", "revel", "hgvsp")
    return [dict(zip(names, row, strict=True)) for row in rows]


TRANSCRIPTS = transcripts(
    (100, "G", "T1", True, "missense_variant", None, 0.8, "p.A1B"),
    (100, "G", "T2", False, "stop_gained", "HC", None, None),
    (200, "G", "T1", True, "stop_gained", "LC", None, None),
    (200, "G", "T2", False, "frameshift_variant", "HC", 0.1, None),
    (300, "G", "T2", False, "missense_variant", None, 0.3, None),
    (300, "H", "T3", False, "intron_variant", None, None, None),
)
CHOSEN = (
    "select variant[3:5], gene, consequence, is_lof, revel, hgvsp from annotations order by all"
)


def test_the_most_severe_transcript_counts_and_borrows_scores(small, file):
    report = small.annotate(file("vep", TRANSCRIPTS))
    assert small.sql(CHOSEN).rows() == [
        ("100", "G", "stop_gained", True, 0.8, None),
        ("200", "G", "frameshift_variant", True, 0.1, None),
        ("300", "G", "missense_variant", False, 0.3, None),
        ("300", "H", "intron_variant", False, None, None),
    ]
    assert "the most severe has none: revel (1)" in report.notes[-1]


def test_canonical_narrows_and_says_what_that_costs(small, file):
    report = small.annotate(file("vep", TRANSCRIPTS), transcripts="canonical")
    assert small.sql(CHOSEN).rows() == [
        ("100", "G", "missense_variant", False, 0.8, "p.A1B"),
        ("200", "G", "stop_gained", False, None, None),
        ("300", "H", "intron_variant", False, None, None),
    ]
    said = "\n".join(report.notes)
    assert "so all count: 1 gene" in said
    assert "off its canonical transcript: 1 variant" in said
    assert "not canonical has a value: revel (1)" in said
    kept = small.sql("select transcript, revel from transcript_annotations")
    assert sorted(kept.rows(), key=str) == sorted(
        ((row["transcript"], row["revel"]) for row in TRANSCRIPTS), key=str
    )
    with pytest.raises(InputError, match="marks no transcript as mane"):
        small.annotate(file("vep", TRANSCRIPTS), transcripts="mane", replace=True)


def test_a_load_that_fails_midway_changes_nothing(small, file):
    def state():
        return [small.sql(query).rows() for query in (CHOSEN, "from internal.sites")]

    small.annotate(file("vep", TRANSCRIPTS))
    before = state()
    with pytest.raises(InputError, match="cut short"):
        small.annotate(
            file("vep", [{"pos": 7}], error=InputError("vep", "cut short")), replace=True
        )
    assert state() == before


@pytest.mark.parametrize(
    ("rows", "header", "expected"),
    [
        ([{"pos": pos} for pos in POSITIONS], {}, []),
        ([{"pos": 100}], {}, []),
        ([{"pos": pos + 1} for pos in POSITIONS], {}, ["NONE"]),
        ([{"pos": pos} for pos in range(100, 110)], {}, ["FEW"]),
        ([{"pos": 100}], {"follows_sites": True, "format": "CADD"}, ["FEW"]),
        ([{"pos": 100}], {"follows_sites": True, "format": "REVEL"}, []),
        ([{"pos": 100}], {"follows_sites": True, "format": "BED"}, []),
        ([{"pos": 100}, {"pos": 200, "ref": "C"}], {}, ["REF DISAGREES"]),
        ([{"pos": pos, "ref": "G", "alt": "A"} for pos in POSITIONS], {}, ["REF and ALT"]),
    ],
)
def test_poor_matches_are_warned_of(small, file, rows, header, expected):
    warnings = small.annotate(file("a", rows, **header)).warnings
    assert len(warnings) == len(expected)
    for warning, start in zip(warnings, expected, strict=True):
        assert warning.startswith(start)
        assert "genome build" in warning


def test_a_missense_file_is_judged_by_the_missense_variants(small, file, monkeypatch):
    monkeypatch.setattr("rvwarehouse.store.annotations.matching._FEWEST_MISSENSE", 10)
    missense = [{"pos": pos, "gene": "G", "consequence": "missense_variant"} for pos in POSITIONS]
    small.annotate(file("vep", missense))
    report = small.annotate(file("revel", [{"pos": 100}], "REVEL", follows_sites=True))
    assert "1 of the studies' 12 missense variants" in report.warnings[0]


def test_builds_that_differ_are_warned_of(small, file):
    small.annotate(file("a", [{"pos": 100}], build="GRCh37"))
    [warning] = small.annotate(file("b", [{"pos": 100}], build="GRCh38")).warnings
    assert "GRCh38, and that of the source 'a' is GRCh37" in warning


def test_refresh_fills_in_a_later_studys_variants(tmp_path, file):
    rows = [{"pos": pos, "x": 1.0} for pos in (100, 200, 201)]
    with Warehouse(tmp_path / "new.duckdb") as wh:
        for name in ("cadd", "gone", "changed"):
            assert "--refresh" in wh.annotate(file(name, rows, follows_sites=True)).warnings[0]
        wh.annotate(file("vep", rows))
        gaps = wh.ingest(Cohort.simulate().rmw(tmp_path)[0], study="A", trait="LDL").gaps
        assert [(gap.source, gap.n_variants, gap.refreshable) for gap in gaps] == [
            ("cadd", 12, True), ("gone", 12, True), ("changed", 12, True), ("vep", 10, False),
        ]  # fmt: skip
        (tmp_path / "gone").unlink()
        (tmp_path / "changed").write_text("other")
        report = wh.refresh_annotations()
        assert [(load.source, load.n_variants) for load in report.refreshed] == [("cadd", 2)]
        assert report.failed == {
            "gone": f"{tmp_path / 'gone'} is gone",
            "changed": f"{tmp_path / 'changed'} has changed",
        }
        assert wh.sql("select count(x) from variant_annotations").item() == 2
        assert wh.refresh_annotations("cadd").unchanged == {"cadd": "is up to date"}


def test_a_huge_indexed_file_is_sampled(tmp_path):
    path, index = tmp_path / "scores.gz", tmp_path / "scores.gz.tbi"
    with path.open("wb") as sparse:
        sparse.truncate(1 << 30)
    index.write_text("one")
    first = recipe.checksum(path)
    index.write_text("two")
    assert first.startswith("sampled:")
    assert recipe.checksum(path) != first

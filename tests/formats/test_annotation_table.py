from types import SimpleNamespace

import polars as pl
import pytest

from rvwarehouse.errors import InputError
from rvwarehouse.formats.annotations.detection import read_annotations
from rvwarehouse.formats.annotations.model import TEXT_COLUMNS
from rvwarehouse.formats.consequences import SEVERITY, to_terms


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.csv").write_text(text)
        file = read_annotations(tmp_path / "a.csv")
        return SimpleNamespace(rows=pl.concat(file.chunks(pl.DataFrame())), warnings=file.warnings)

    return read


def test_columns_are_canonical_typed_and_unique(read):
    file = read(
        "Variant,Symbol,Effect,LoF,CADD Phred,cadd-phred,Label\n"
        "chr23:5_ca/ta,A,Nonsense,hc,1.5,2,x\n"
    )
    assert file.rows.to_dicts() == [
        {"chrom": "X", "pos": 5, "ref": "C", "alt": "T"}
        | dict.fromkeys(TEXT_COLUMNS)
        | {"gene": "A", "consequence": "stop_gained", "label": "Nonsense", "loftee": "HC"}
        | {"cadd_phred": 1.5, "cadd_phred_2": 2, "label_2": "x"}
    ]
    assert file.warnings == []


def test_transcripts_are_marked_by_flags(read):
    rows = read("variant,CANONICAL,MANE\n1:5:A:C,YES,NM_1.2\n1:6:A:C,no,-\n").rows
    assert rows.select("canonical", "mane").rows() == [(True, True), (False, False)]


def test_absent_columns_are_null_text(read):
    rows = read("variant\n1:5:A:C\n").rows
    assert list(rows.schema.items())[4:] == [(name, pl.String) for name in TEXT_COLUMNS]


def test_identifiers_and_a_lof_flag_are_kept(read):
    rows = read("#CHROM,POS,ID,REF,ALT,lof\n1,5,rs1,A,C,true\n1,6,exm2,A,C,false\n").rows
    assert rows.select("rsid", "id", "lof").rows() == [("rs1", "rs1", True), (None, "exm2", False)]


@pytest.mark.parametrize("position", ["100000", "1e+05", "100000.0", "100,000", "100 000"])
def test_positions_as_programs_print_them(read, position):
    assert read(f"chr;pos;ref;alt\n1;{position};A;C\n").rows["pos"].to_list() == [100_000]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("variant\n1:5:A:C\nrs1\n", r"a\.csv, line 3: 'rs1' is not a variant"),
        ("chrom,pos,ref,alt\n1,1.12E+07,A,C\n", "line 2: .* rounded"),
        ("chrom,pos,ref,alt\n1,5.5,A,C\n", "line 2: '5.5' is not a position"),
        ("chrom,pos,ref,alt\n1,5,A,-\n", "line 2: .*anchor base"),
        ("chrom,pos,ref,alt\n,5,A,C\n", "line 2: the chromosome"),
        ("variant,gene\n", "no rows"),
    ],
)
def test_bad_rows(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("gene", ["2-Sep", "Mar-01", "2024-03-01 00:00:00", "3/1/2024", "45352"])
def test_genes_turned_into_dates_are_reported(read, gene):
    [warning] = read(f"variant,gene\n1:5:A:C,SEPT2\n1:6:A:C,{gene}\n").warnings
    assert f"line 3: '{gene}' looks like a gene name" in warning


def test_labels_map_to_their_most_severe_term():
    expected = {term: term for term in SEVERITY} | {
        "splice_region_variant&STOP_GAINED": "stop_gained",
        "intron+missense": "missense_variant",
        "nonsynonymous SNV": "missense_variant",
        "exonic;splicing": "splice_donor_variant",
        "nonframeshift deletion": "inframe_deletion",
        "Nonsynonymous(CCT/Pro->CAT/His)": "missense_variant",
        "Odd": "Odd",
        None: None,
    }
    terms, [warning] = to_terms(pl.Series(list(expected)))
    assert terms.to_list() == list(expected.values())
    assert warning.endswith(": 'Odd'")

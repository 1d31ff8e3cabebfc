"""Every kind of file that people save, against every way of saving it."""

import codecs
import gzip
import re
from dataclasses import replace

import polars as pl
import pytest

from rvwarehouse.errors import InputError
from rvwarehouse.formats.annotations.detection import read_annotations
from rvwarehouse.formats.groups.gene_sets import read_gene_sets
from rvwarehouse.formats.groups.group_files import read_groups
from rvwarehouse.formats.groups.regenie_masks import read_labels, read_masks, read_set_list
from rvwarehouse.formats.ld.saige import open_saige
from rvwarehouse.formats.lists import read_items, read_paths
from rvwarehouse.formats.manifest import read_manifest
from rvwarehouse.formats.phenotypes import read_phenotype_table, read_sample_list
from rvwarehouse.formats.result_files import read_results
from rvwarehouse.formats.text import tables
from rvwarehouse.formats.text.column_types import number_column
from rvwarehouse.formats.variants import parse_variants
from tests.consortium import simulate
from tests.formats.test_tables import workbook

A, B, GENE = "1:5:A:C", "1:6:G:T", "Gène"


def annotations(path):
    file = read_annotations(path)
    rows = pl.concat(file.chunks(pl.DataFrame()))
    return rows.select("pos", "gene", "label", pl.last()).rows(), file.warnings


def regions(path):
    file = read_annotations(path)
    rows = pl.concat(file.chunks(parse_variants([A, B])))
    return rows["region", "region_score"].rows(), file.warnings


def members(read):
    def members(path):
        file = read(path)
        return file.rows.drop("chrom", "ref", "alt", strict=False).rows(), file.warnings

    return members


def phenotypes(path):
    file = read_phenotype_table(path)
    values = number_column(file.table, file.find("pheno1"))
    return list(zip(file.samples["id"], values, strict=True)), file.table.warnings


def markers(path):
    for gene in (GENE, "2-Sep"):
        path.with_name(f"{path.name}_{gene}.txt").write_text("0 0 3\n")
    file = open_saige((path,), None)
    return [
        (block.name, file.n, *block.variants["pos"]) for block in file.blocks
    ], file.log.warnings


def results(path):
    rows, warnings = read_results(path)
    return rows.rows(), warnings


def manifest(path):
    return [(e.study, e.trait, e.score_files[0].name) for e in read_manifest(path)], []


LABELS = f"{A} {GENE} LoF 0.5/{B} {GENE} missense 2.5"
LABELLED = [(5, GENE, "LoF", 0.5), (6, GENE, "missense", 2.5)]
WEIGHTED = [(GENE, 5, 0.5), (GENE, 6, 2.5)]
UNWEIGHTED = [(GENE, 5, None), (GENE, 6, None)]
PEOPLE = [("Zoé", 0.5), ("S2", 2.5)]
# The reader, the file (with / between rows, and ^ before a header) and what it holds.
KINDS = {
    "annotation table": (annotations, f"^variant gene consequence revel/{LABELS}", LABELLED),
    "regenie annotations": (annotations, LABELS, LABELLED),
    "regenie labels": (
        members(lambda path: read_labels(path, ["LoF"])),
        LABELS,
        [(5, GENE, "LoF", 0.5), (6, GENE, "missense", 2.5)],
    ),
    "regenie masks": (
        lambda path: (read_masks(path).labels, []),
        "M1 LoF/Mé LoF,missense",
        {"M1": ["LoF"], "Mé": ["LoF", "missense"]},
    ),
    "regenie sets": (members(read_set_list), f"{GENE} 1 5 {A},{B}", [(GENE, 5), (GENE, 6)]),
    "group table": (
        members(read_groups),
        f"^gene variant weight/{GENE} {A} 0.5/{GENE} {B} 2.5",
        WEIGHTED,
    ),
    "RAREMETAL groups": (members(read_groups), f"{GENE} {A} {B}", UNWEIGHTED),
    "SAIGE groups": (
        members(read_groups),
        f"{GENE} var {A} {B}/{GENE} anno lof lof/{GENE} weight 0.5 2.5",
        WEIGHTED,
    ),
    "SAIGE markers": (
        markers,
        f"^CHR POS Major_Allele Minor_Allele MAC N Set Index/1 5 A C 3.0 50 {GENE} 0",
        [(GENE, 50, 5)],
    ),
    "GMT": (
        members(read_gene_sets),
        f"S1 about {GENE} LDLR/S2 about APOB",
        [("S1", GENE), ("S1", "LDLR"), ("S2", "APOB")],
    ),
    "gene set table": (
        members(read_gene_sets),
        f"^set gene/S1 {GENE}/S1 LDLR",
        [("S1", GENE), ("S1", "LDLR")],
    ),
    "BED": (
        regions,
        "chr1 4 5 Zoé 0.5/chr1 5 6 S2 2.5",
        PEOPLE,
    ),
    "results": (results, f"^trait gene mlog10p/LDL {GENE} 2.5", [("LDL", GENE, 2.5)]),
    "manifest": (manifest, "^study trait score/Genève LDL saved", [("Genève", "LDL", "saved")]),
    "variants": (lambda path: ([item for _, item in read_items(path)], []), f"{A}/rs6", [A, "rs6"]),
    "files": (
        lambda path: ([file.name for file in read_paths(path)], []),
        "saved/saved",
        ["saved"] * 2,
    ),
    "phenotypes": (phenotypes, "^FID IID PHENO1/F1 Zoé 0.5/F2 S2 2.5", PEOPLE),
    "headerless phenotypes": (phenotypes, "F1 Zoé 0.5/F2 S2 2.5", PEOPLE),
    "samples": (
        lambda path: (read_sample_list(path)[0].rows(), []),
        "F1 Zoé/F2 S2",
        [("Zoé", "F1"), ("S2", "F2")],
    ),
}


def text(rows, separator="\t", end="\n", cell=str):
    def quoted(value):
        return f'"{value}"' if separator in value and '"' not in value else value

    return "".join(separator.join(quoted(cell(value)) for value in row) + end for row in rows)


def decimal_comma(value):
    return re.sub(r"^(\d)\.(\d)$", r"\1,\2", value)


def as_workbook(rows):
    typed = (
        [float(cell) if cell[0].isdigit() and ":" not in cell else cell for cell in row]
        for row in rows
    )
    return workbook(dict(enumerate(typed, 2)))


WAYS = {
    "tabs": text,
    "byte-order mark": lambda rows: codecs.BOM_UTF8 + text(rows).encode(),
    "UTF-16": lambda rows: text(rows, end="\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda rows: text(rows).encode("utf-16-le"),
    "Windows-1252": lambda rows: text(rows).encode("cp1252"),
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
    "CR": lambda rows: text(rows, end="\r"),
    "no last line end": lambda rows: text(rows).rstrip(),
    "commas": lambda rows: text(rows, ","),
    "spaces": lambda rows: text(rows, "  "),
    "decimal commas": lambda rows: text(rows, ";", cell=decimal_comma),
    "quotes": lambda rows: text(rows, ",", cell='"{}"'.format),
    "quotes and spaces": lambda rows: text(rows, " ", cell='"{}"'.format),
    "empty rows": lambda rows: "\n" + text(rows, ";", end="\n;;\n\n"),
    "title": lambda rows: "Prepared for the lipids group\n\n" + text(rows),
    "short title": lambda rows: "Lipids report\n" + text(rows),
    "header": lambda rows: text([[f" {title.swapcase()} " for title in rows[0]], *rows[1:]]),
    "workbook": as_workbook,
}
NOT_MEANT = [
    ("GMT", "spaces"),  # a description may hold them
    ("GMT", "quotes and spaces"),
]


def rows_of(content):
    return [row.split() for row in content.removeprefix("^").split("/")]


@pytest.mark.parametrize(
    ("kind", "way"),
    [
        (kind, way)
        for kind, (_, content, _) in KINDS.items()
        for way in WAYS
        if (kind, way) not in NOT_MEANT and (way != "header" or content.startswith("^"))
    ],
)
def test_every_kind_of_file_in_every_way(save, kind, way):
    read, content, expected = KINDS[kind]
    assert read(save(WAYS[way](rows_of(content))))[0] == expected


@pytest.mark.parametrize("kind", [kind for kind in KINDS if GENE in KINDS[kind][1]])
def test_a_gene_turned_into_a_date_is_reported(save, kind):
    read, content, _ = KINDS[kind]
    _, warnings = read(save(text(rows_of(content.replace(GENE, "2-Sep")))))
    assert sum("'2-Sep' looks like a gene name" in warning for warning in warnings) == 1


@pytest.mark.parametrize("title", ["Masks", "My masks", "mask\tlabels", "Masks for LDL, 2024"])
def test_a_title_is_no_mask(save, title):
    file = read_masks(save(f"{title}\nM1 LoF\nmy mask\tLoF,missense\n"))
    assert file.labels == {"M1": ["LoF"], "my mask": ["LoF", "missense"]}
    assert "line 1: skipped" in file.warnings[0]


@pytest.mark.parametrize("first", ["M1 stop frameshift", "strict LoF missense", "syn synonymous"])
def test_a_mask_is_no_title(save, first):
    assert len(read_masks(save(f"{first}\nM2 LoF\n")).labels) == 2


def test_one_word_above_variants_is_a_title_unless_it_could_be_a_slip(save):
    assert read_items(save(f"Hits\n{A}\n")) == [(2, A)]
    assert read_items(save(f"r123\n{A}\n")) == [(1, "r123"), (2, A)]


def test_a_semicolon_in_a_description_does_not_part_gene_sets(save):
    assert read_gene_sets(save("S1,lipids; 2024,LDLR,APOB\n")).rows.height == 2


def test_bed_positions_as_r_writes_them(save):
    file = read_annotations(save("1\t0\t1e+05\tfirst\n"))
    assert next(file.chunks(parse_variants(["1:100000:A:C", "1:100001:A:C"]))).height == 1


@pytest.mark.parametrize(
    "content",
    ["F S1 0 0 1 2.5\nF S2 0 0 2 3\n", "who LDL age\nS1 2.5 50\n", "LDL age\nS1 2.5 50\n"],
)
def test_a_pedigree_or_an_unknown_header_is_not_read_as_traits(save, content):
    with pytest.raises(InputError, match="add a first line"):
        read_phenotype_table(save(content))


def test_paths_and_names_with_spaces_quotes_and_other_scripts(rvw, tmp_path):
    study, trait, mask = 'O\'Neil "北" study', "ЛПНП 'fasting' \"mg\"", 'μ "rare" d\'or'
    folder = tmp_path / 'Zoë\'s "данные" [1] 100%'
    folder.mkdir()
    consortium = simulate()
    cohort, (gene, variants) = consortium.cohorts[0], next(iter(consortium.genes.items()))
    score, _ = replace(cohort, name=study).write(folder, next(iter(cohort.traits)))
    for name, (named_study, named_trait, named_mask) in {
        "plain": ("A", "LDL", "m"),
        "odd": (study, trait, mask),
    }.items():
        listed = {"study": [named_study], "trait": [named_trait], "score": [score.name]}
        pl.DataFrame(listed).write_csv(folder / "studies.csv")
        (folder / "groups").write_text(" ".join([gene, *variants]))
        db = ("--db", folder / f"{name}.duckdb")
        rvw("ingest", "--manifest", folder / "studies.csv", *db)
        rvw("mask", "add", named_mask, "--group-file", folder / "groups", *db)
        chosen = ("--trait", named_trait, "--mask", named_mask, "--study", named_study)
        rvw("test", "--gene", gene, *chosen, "--out", folder / f"{name}.csv", *db)
    plain, odd = (read_results(folder / f"{name}.csv")[0] for name in ("plain", "odd"))
    assert odd["trait", "mask"].unique().rows() == [(trait, mask)]
    assert odd["mlog10p"].count()
    assert odd["mlog10p"].equals(plain["mlog10p"])


def test_regenie_annotations_in_parts_keep_their_line_numbers(save, monkeypatch):
    monkeypatch.setattr("rvwarehouse.formats.compressed.BLOCK_BYTES", 64)
    monkeypatch.setattr(tables, "_PART_BYTES", 64)
    lines = "Title\n" + "".join(f"1:{pos}:A:C G LoF\n" for pos in range(1, 21))
    assert read_labels(save(lines), []).rows["pos"].to_list() == list(range(1, 21))
    with pytest.raises(InputError, match="line 22: expected 3 columns and found 2"):
        read_labels(save(lines + "1:99:A:C G\n"), [])


@pytest.mark.parametrize("separator", ["\t", ",", ";"])
@pytest.mark.parametrize("kind", ["RAREMETAL groups", "SAIGE groups", "regenie sets", "GMT"])
def test_a_group_name_may_hold_spaces_where_they_part_nothing(save, kind, separator):
    read, content, expected = KINDS[kind]
    names = {"S1" if kind == "GMT" else GENE: "LDL uptake 2 strict"}
    rows = [[names.get(cell, cell) for cell in row] for row in rows_of(content)]
    expected = [(names.get(name, name), *rest) for name, *rest in expected]
    assert read(save(text(rows, separator))) == (expected, [])


@pytest.mark.parametrize(
    "content",
    ["my mask;LoF;missense\nM2;LoF", "my mask,LoF,missense\nM2,LoF", 'my mask,"LoF,missense"'],
)
def test_a_mask_name_may_hold_spaces_where_they_part_nothing(save, content):
    assert read_masks(save(content)).labels["my mask"] == ["LoF", "missense"]


def test_an_unknown_id_in_a_set_list_is_no_part_of_the_name(save):
    with pytest.raises(InputError, match="'Affx-1' is not a variant"):
        read_set_list(save(f"G 1 5 Affx-1,{B}\n"))


def test_a_title_with_a_word_of_saige(save):
    assert read_groups(save(f"Variant weight table\nG {A}\n")).rows["gene"].to_list() == ["G"]


@pytest.mark.parametrize("separator", ["\t", " "])
@pytest.mark.parametrize("title", ["Sample", "Sample report", "Subject: lipids"])
def test_a_title_that_names_a_column_is_no_header(save, title, separator):
    content = text(rows_of(f"{title}/ID PHENO1/Zoé 0.5/S2 2.5"), separator)
    people, [warning] = phenotypes(save(content))
    assert people == PEOPLE
    assert "line 1: skipped" in warning


def test_a_row_that_names_columns_is_no_header(save):
    rows = rows_of("ID role status PHENO1/Zoé mother patient 0.5/S2 child control 2.5")
    assert phenotypes(save(text(rows))) == (PEOPLE, [])


def test_a_row_that_is_taken_for_a_comment_is_reported(save):
    content = "#IID\tPHENO1\n# a\tnote\n#12\t1\n#IID\tPHENO1\nS2\t2.5\n"
    people, [warning] = phenotypes(save(content))
    assert people == PEOPLE[1:]
    assert "line 3: a row that starts with # is skipped as a comment (1 such" in warning


@pytest.mark.parametrize(
    ("read", "content", "message"),
    [
        (phenotypes, '"IID" "PHENO1"\n"1" "S1" 0.5\n', "line 2: .*row.names = FALSE"),
        (phenotypes, "FID IID PHENO1 age\nF S1 0.5 50\nF S2 60\n", "line 3: 3 cells"),
        (read_groups, f"gene variant weight\nG {A} 1\nG {B}\n", "line 3: 2 cells"),
        (read_sample_list, "IID,site\nS1,a\n,b\n", "line 3: the sample ID is missing"),
        (read_results, '[{"trait":"LDL","gene":{"a":1},"mlog10p":1}]', "not text"),
    ],
)
def test_refusals_name_the_cause(save, read, content, message):
    with pytest.raises(InputError, match=message):
        read(save(content))


@pytest.mark.parametrize("date", ["02-déc", "1-mars", "2.сен", "02-set", "9月2日", "Sep 2, 2024"])
def test_dates_in_other_languages_are_reported(save, date):
    [warning] = read_groups(save(f"{date}\t{A}\nSEPT2\t{A}\n5-HTT\t{A}\nOct-4\t{A}\n")).warnings
    assert f"{date!r} looks like a gene name" in warning


@pytest.mark.parametrize("cases", ["1200", "1200.0", "1,200", "1.200", "1 200"])
def test_a_count_with_a_thousands_separator(save, cases):
    [entry] = read_manifest(save(f"study\tscore\tcases\nA\tsaved\t{cases}\n"))
    assert entry.n_cases == 1200


def test_a_title_in_brackets_is_no_json(save):
    rows, _ = results(save("[Draft]\ntrait\tgene\tmlog10p\nLDL\tG\t2.5\n"))
    assert rows == [("LDL", "G", 2.5)]


@pytest.mark.parametrize("separator", ["\t", " "])
@pytest.mark.parametrize(
    "content", ["#IID PHENO1/Zoé 0.5/S2 2.5", "#IID PHENO1 age/Zoé 0.5 50/S2 2.5 60"]
)
def test_the_header_of_plink_2_without_families(save, content, separator):
    path = save(text(rows_of(content), separator))
    assert phenotypes(path) == (PEOPLE, [])
    assert read_sample_list(path)[0].rows() == [("Zoé", None), ("S2", None)]

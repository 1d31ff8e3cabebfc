import gzip
import os

import polars as pl
import pysam
import pytest

from rvwarehouse.errors import InputError, UnknownNameError
from rvwarehouse.formats.annotations import gene_model, reading
from rvwarehouse.formats.annotations.detection import read_annotations
from rvwarehouse.formats.annotations.gene_model import annotate_from_gene_model
from rvwarehouse.formats.annotations.model import ReadOptions
from rvwarehouse.formats.build_names import genome_build
from rvwarehouse.formats.sites_vcf import write_sites_vcf
from rvwarehouse.formats.variants import parse_variants, variant_name

DELETION, INSERTION = "1:100:GAC:G", "1:100:G:GT"
# A gene whose coding sequence is 90-119 and 160-174, with GAC at 100-102.
GENOME = f"{'C' * 89}ATGAAACTGGGACTGGCCCGAATACAAAAAGT{'C' * 36}AGGCTGCTGCTGCTTAA{'C' * 100}"
SNPEFF = "##INFO=<ID=ANN,Number=.,Description=\"'Allele | Annotation | Annotation_Impact | ...'\">"
BCSQ = '##INFO=<ID=BCSQ,Number=.,Description="Local consequence annotation from BCFtools/csq">'
VEP_TEXT = "#Uploaded_variation Location Allele Gene Feature Consequence"
ANNOVAR = "Chr Start End Ref Alt Func.refGene Gene.refGene ExonicFunc.refGene AAChange.refGene"


def tabs(*lines):
    return "".join(line.replace(" ", "\t").replace("~", " ") + "\n" for line in lines)


def vcf(header, *records):
    """Each record is `pos ref alt info`."""
    rows = ("chr1 {} . {} {} . . {}".format(*record.split()) for record in records)
    titles = "#CHROM POS ID REF ALT QUAL FILTER INFO"
    return f"##fileformat=VCFv4.2\n{header}\n" + tabs(titles, *rows)


def csq(fields="Allele|Consequence|SYMBOL", key="CSQ"):
    return f'##INFO=<ID={key},Number=.,Description="From Ensembl VEP. Format: {fields}">'


def snpeff(allele, effect, impact="HIGH", gene="A", feature="transcript"):
    return f"{allele}|{effect}|{impact}|{gene}|G1|{feature}|T1" + "|" * 9


def calls(rows, *columns):
    return sorted(rows.select(variant_name(), *(columns or ["consequence"])).rows(), key=str)


@pytest.fixture
def read(tmp_path):
    def read(text, sites=(DELETION, INSERTION), **options):
        (tmp_path / "file").write_text(text)
        file = read_annotations(tmp_path / "file", ReadOptions(**options))
        return pl.concat(file.chunks(parse_variants(sites))), file.warnings

    return read


@pytest.fixture
def fasta(tmp_path):
    (tmp_path / "genome.fa").write_text(f">chr1 first\n{GENOME.lower()}\n")
    return tmp_path / "genome.fa"


SHIFT = "frameshift_variant"
TWO_INDELS = {
    "vep": vcf(csq(), f"100 GAC G CSQ=-|{SHIFT}|A", f"100 G GT CSQ=T|{SHIFT}|A"),
    "vep in one record": vcf(csq(key="ANN"), f"100 GAC G,GTAC ANN=-|{SHIFT}|A,TAC|{SHIFT}|A"),
    "vep minimal": vcf(csq(), f"100 GAC G,GTAC CSQ=-|{SHIFT}|A,T|{SHIFT}|A"),
    "vep text": tabs(VEP_TEXT, f"rs1 1:101-102 - A T1 {SHIFT}", f"rs2 1:100-101 T A T1 {SHIFT}"),
    "vep text in one record": tabs(
        VEP_TEXT, f"rs1 1:101-102 - A T1 {SHIFT}", f"rs1 1:101-102 TAC A T1 {SHIFT}"
    ),
    "snpeff": vcf(SNPEFF, f"100 GAC G,GTAC ANN={snpeff('G', SHIFT)},{snpeff('GTAC', SHIFT)}"),
    "bcftools": vcf(
        BCSQ,
        "100 GAC G,GTAC BCSQ=frameshift|A|T1|protein_coding|+|4G>4G|100GAC>G,"
        "frameshift|A|T1|protein_coding|+|4G>4G|100GAC>GTAC",
    ),
    "annovar": tabs(
        ANNOVAR,
        "1 101 102 AC - exonic A frameshift~deletion A:T1:exon1:c.12_13del:p.G4fs",
        "1 100 100 - T exonic A frameshift~insertion .",
    ),
    "annovar csv": ANNOVAR.replace(" ", ",")
    + '\n1,101,102,0,-,"exonic","A","frameshift deletion","A:T1:p.G4fs,A:T1:p.G4fs"'
    + '\n1,100,100,-,T,"exonic","A","frameshift insertion",.\n',
    "anno": vcf(
        "##source=anno",
        "100 GAC G ANNO=Frameshift:A;ANNOFULL=A/T1:+:Frameshift:Deletion:Exon",
        "100 G GT ANNO=Insertion:A;ANNOFULL=A/T1:+:Insertion:Frameshift:Exon",
    ),
    "regenie": f"{DELETION} A frameshift\nchr{INSERTION}\tA(ENSG01)\tframeshift\n",
    "table": f"variant,gene,consequence\n{DELETION},A,frameshift\n{INSERTION},A,frameshift\n",
}
BOTH = [(INSERTION, "A", SHIFT), (DELETION, "A", SHIFT)]


@pytest.mark.parametrize("name", TWO_INDELS)
def test_two_indels_read_the_same_in_every_spelling(read, name):
    rows, warnings = read(TWO_INDELS[name])
    assert (calls(rows, "gene", "consequence"), warnings) == (BOTH, [])


@pytest.mark.parametrize("name", ["vep text", "vep text in one record", "annovar", "annovar csv"])
def test_the_genome_anchors_what_the_sites_cannot(read, fasta, name):
    rows, [warning] = read(TWO_INDELS[name], sites=[])
    assert rows.is_empty()
    assert "line 2 and 1 more" in warning
    # In VEP's text, the insertion could as well be a change of two bases.
    expected = BOTH[1:] if name.startswith("vep") else BOTH
    rows, _ = read(TWO_INDELS[name], sites=[], fasta=fasta)
    assert calls(rows, "gene", "consequence") == expected


@pytest.mark.parametrize("name", [name for name in TWO_INDELS if name not in ("regenie", "table")])
def test_a_header_alone_gives_one_empty_frame(read, name):
    lines = TWO_INDELS[name].splitlines(keepends=True)
    header = "".join(line for line in lines if line.startswith(("#", "Chr")))
    assert read(header.replace("##source=anno", '##INFO=<ID=ANNO,Description="">'))[0].is_empty()


def test_quoted_vcf_records_anchor_indels(read):
    text = tabs(
        VEP_TEXT, f"1_100_GAC/G 1:101-102 - A T1 {SHIFT}", f"{INSERTION} 1:100-101 T A T1 {SHIFT}"
    )
    assert calls(read(text, sites=[])[0], "gene", "consequence") == BOTH
    text = tabs(
        f"{ANNOVAR} Otherinfo", "1 101 102 AC - exonic A frameshift . 0.5 9 30 1 100 rs7 GAC G"
    )
    assert calls(read(text, sites=[])[0], "rsid") == [(DELETION, "rs7")]


@pytest.mark.parametrize(
    ("row", "sites", "expected"),
    [
        ("1:100 T", ["1:100:G:T", "1:100:G:A"], ["1:100:G:T"]),
        ("1:100-101 TT", ["1:100:GA:TT"], ["1:100:GA:TT"]),  # two bases, and no insertion
        ("1:100-101 TT", ["1:100:GA:TT", "1:100:G:GTT"], []),  # could be either
        ("1:100-101 TA", ["1:100:G:T", "1:100:GA:G"], ["1:100:G:T"]),
        ("1:101-102 AT", ["1:100:GAC:GAT"], ["1:100:GAC:GAT"]),
        ("1:102-103 AC", ["1:100:G:GAC", DELETION], ["1:100:G:GAC"]),  # shifted in a repeat
        ("1:100-102 TTT", ["1:100:G:T"], []),
    ],
)
def test_vep_text_has_no_ref(read, row, sites, expected):
    rows, warnings = read(tabs(VEP_TEXT, f"rs1 {row} A T1 missense_variant"), sites)
    assert rows.select(variant_name())["variant"].to_list() == expected
    assert len(warnings) == (not expected)


@pytest.mark.parametrize("header", ["", "## Extra column keys:\n## SYMBOL : x\n## REVEL : x\n"])
def test_vep_extra_keys_are_columns(read, header):
    body = [
        "x 1:101-102 - ENSG01.5 T1 stop_gained,intron_variant SYMBOL=A;REVEL=0.5",
        "x 1:100-101 T - - intergenic_variant -",
    ]
    rows, _ = read(header + tabs(f"{VEP_TEXT} Extra", *body))
    assert rows.select("gene", "gene_id", "consequence", "revel").rows() == [
        ("A", "ENSG01", "stop_gained", 0.5),
        (None, None, "intergenic_variant", None),
    ]


def test_vep_fields_are_typed(read):
    fields = "Consequence|Allele|Gene|Feature|CANONICAL|MANE_SELECT|LoF|LoF_info|SIFT"
    fields += "|Protein_position|REVEL_score|HGVSc"
    text = vcf(
        csq(fields),
        "5 A C CSQ=stop_gained|C|G|T1|YES|NM_1|HC|a:1,b,c:2|deleterious(0)|7-8/90|0.2&.&0.4|x,"
        "missense_variant|C|G|T2||||||||",
    )
    rows, [warning] = read(text)
    assert rows.select(rows.columns[9:]).drop("rsid").rows() == [
        ("HC", True, True, 0.0, "deleterious", 7, 0.4),
        (None, False, False, None, None, None, None),
    ]
    assert "line 4: 'revel_score' has several values" in warning
    assert read(text, columns=("LoF_info",))[0]["lof_info"].to_list() == ["a:1,b,c:2", None]
    with pytest.raises(UnknownNameError, match="revel_score"):
        read(text, columns=("revel_scor",))


def test_types_hold_across_chunks(read, monkeypatch):
    monkeypatch.setattr(reading, "CHUNK_BYTES", 1)
    monkeypatch.setattr("rvwarehouse.formats.compressed.BLOCK_BYTES", 40)
    values = ["|1|1", "|2|2", "0.5|2.5|high"]
    records = (f"{pos} A C CSQ=C|missense_variant|A|{v}" for pos, v in enumerate(values, 1))
    rows, [warning] = read(vcf(csq("Allele|Consequence|SYMBOL|late|real|odd"), *records))
    assert rows["late", "real", "odd"].rows() == [
        (None, 1, "1"),
        (None, 2, "2"),
        (0.5, 2.5, "high"),
    ]
    assert "line 6: the column 'odd' is read as text" in warning


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        ("G T,GT CSQ=T|missense|A|,GT|frameshift|A|", {"G:T": "missense", "G:GT": "frameshift"}),
        ("G GT,* CSQ=T|frameshift|A|", {"G:GT": "frameshift"}),
        ("G T,GT CSQ=T|missense|A|1,T|frameshift|A|2", {"G:T": "missense", "G:GT": "frameshift"}),
        ("G T CSQ=A|stop_gained|A|1,T|missense|A|2", {"G:T": "missense"}),  # split afterwards
        ("G GT CSQ=T|missense|A|1,GT|frameshift|A|2", {}),
    ],
)
def test_vep_entries_find_their_alt(read, record, expected):
    rows, warnings = read(vcf(csq("Allele|Consequence|SYMBOL|ALLELE_NUM"), f"100 {record}"))
    assert dict(calls(rows, "label")) == {f"1:100:{key}": v for key, v in expected.items()}
    assert len(warnings) == (len(expected) < record.count("|A|"))


def test_snpeff_traps(read):
    entries = [
        snpeff("A", "stop_gained"),
        snpeff("T", "missense_variant", "MODERATE"),
        snpeff("T-A", "stop_gained"),
        snpeff("C", "intergenic_region", "MODIFIER", "A-B", "intergenic_region"),
    ]
    header = f'{SNPEFF}\n##INFO=<ID=LOF,Number=.,Description="x">'
    rows, [warning] = read(vcf(header, f"5 G A,T,C ANN={','.join(entries)};LOF=(A|G1|1|1.00)"))
    assert rows["alt", "gene", "snpeff_lof"].rows() == [
        ("A", "A", True),
        ("T", "A", False),
        ("C", None, False),
    ]
    assert "cancer" in warning


def test_bcftools_traps(read):
    donor = "BCSQ=splice_donor|A|T1|protein_coding"
    records = [f"5 G A,T {donor}", f"6 G A,GT {donor}", "7 G A BCSQ=@5"]
    rows, warnings = read(vcf(BCSQ.replace("Local", "Haplotype-aware"), *records))
    assert rows["pos", "alt"].rows() == [(5, "A"), (5, "T")]
    assert len(warnings) == 3
    assert "--local-csq" in warnings[0]


def test_annovar_gives_each_gene_its_own_consequence(read):
    rows, _ = read(
        tabs(
            f"{ANNOVAR} CADD_phred",
            "1 1 1 A C exonic A;B stopgain A:T1:exon1:c.A1C:p.K9X 30.5",
            "1 2 2 A C exonic;splicing A;B synonymous~SNV A:T1:exon1:c.A1C:p.K9K .",
            "1 3 3 A C splicing A . . NA",
            "1 4 4 A C intergenic A;B . . .",
            "1 5 5 A C ncRNA_splicing C . . .",
        )
    )
    assert rows["pos", "gene", "consequence", "cadd_phred"].rows() == [
        (1, "A", "stop_gained", 30.5),
        (1, "B", "exon_variant", 30.5),
        (2, "A", "synonymous_variant", None),
        (2, "B", "splice_donor_variant", None),
        (3, "A", "splice_donor_variant", None),
        (4, None, "intergenic_variant", None),
        (5, "C", "non_coding_transcript_variant", None),
    ]


@pytest.mark.parametrize(
    ("rest", "own"),
    [
        ("missense(>=1/5)", {}),
        ("kinase missense(>=1/5)", {"domain": "kinase"}),
        ("missense(>=1/5) 0.5 2", {"weight_4": 0.5, "weight_5": 2}),
        ("missense(>=1/5) 1 5", {}),
    ],
)
def test_regenie_layouts(read, rest, own):
    [row] = read(f"1:5:A:C OR4F5(ENSG00000186092) {rest}\n")[0].to_dicts()
    assert (row["gene"], row["gene_id"], row["label"]) == (
        "OR4F5",
        "ENSG00000186092",
        "missense(>=1/5)",
    )
    assert row["consequence"] == "missense_variant"
    assert dict(list(row.items())[11:]) == own


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (vcf("##source=x", "5 A C AC=1"), "a VCF whose header declares no annotation"),
        (vcf('##INFO=<ID=EFF,Description="">', "5 A C EFF=x"), "old EFF"),
        (vcf(csq(), "5 A C CSQ=C|missense|A", "6 A C CSQ=C|miss"), "line 5: .*3 subfields"),
        (vcf(csq(), "x A C CSQ=C|missense|A"), "line 4: 'x' is not a position"),
        (vcf(csq()) + "1\t5\t.\tA", "line 4: expected 8 .* found 4"),
        (vcf(csq()) + vcf(csq("Allele|SYMBOL|Consequence")), "line 5: this header differs"),
        (vcf(csq("Allele|Consequence")), "lacks Gene"),
        (tabs(VEP_TEXT, "x 100 A G T missense"), "line 2: '100' is not a location"),
        (tabs(VEP_TEXT, "x 1:٣ A G T missense"), "line 2: '1:٣' is not a location"),
        ("1:5:A:C A LoF\nrs5 A LoF\n", "line 2: 'rs5' is not a variant"),
        ("1:5:A:C A LoF\n1:6:A:C A\n", "line 2: expected 3"),
        ("##gff-version 3\n", "--gff"),
        (
            tabs(f"{ANNOVAR} REVEL", "1 5 5 A C exonic G stopgain . 0,5"),
            "line 2: '0,5' in 'revel' has a decimal comma",
        ),
    ],
)
def test_errors(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("name", "format", "expected"),
    [
        ("annotations/vep-loftee.vcf", "vep", ("1:69469:ACAATT:A", "OR4F5", SHIFT)),
        ("annotations/gnomad-loftee-commas.vcf", "vep", ("21:5032064:G:GGA", "FP565260.3", SHIFT)),
        ("annotations/snpeff.vcf", "snpeff", ("1:889455:G:T", "NOC2L", "missense_variant")),
        ("annotations/anno.vcf", "anno", ("1:22:G:GC", "GENE1", "splice_donor_variant")),
        (
            "annotations/annovar.hg19_multianno.txt",
            "annovar",
            ("15:41989106:C:CTAAAGGGC", "ENSG00000174197", SHIFT),
        ),
        ("remeta/anno.txt", "regenie", ("1:102383:C:T", "GENE1", "loss_of_function_variant")),
    ],
)
def test_real_output(cases, name, format, expected):
    file = read_annotations(cases / name)
    rows = pl.concat(file.chunks(parse_variants([expected[0]])))
    assert file.format == format
    assert expected in calls(rows, "gene", "consequence")
    assert not any("unknown" in warning for warning in file.warnings)


def gff(chrom, gene, transcript, parent):
    parts = [
        ("exon", 80, 119, "."),
        ("CDS", 90, 119, 0),
        ("exon", 160, 190, "."),
        ("CDS", 160, 174, 0),
    ]
    return "##gff-version 3\n" + tabs(
        f"{chrom} . gene 80 190 . + . {gene}",
        f"{chrom} . mRNA 80 190 . + . {transcript};tag=basic,Ensembl_canonical,MANE_Select",
        *(f"{chrom} . {kind} {a} {b} . + {phase} Parent={parent}" for kind, a, b, phase in parts),
    )


ENSEMBL = gff(
    "1", "ID=gene:ENSG01;Name=A", "ID=transcript:ENST01;Parent=gene:ENSG01", "transcript:ENST01"
)
GENCODE = gff("chr1", "ID=ENSG01.4;gene_name=A", "ID=ENST01.2;Parent=ENSG01.4", "ENST01.2")


@pytest.mark.parametrize("model", [ENSEMBL, GENCODE], ids=["ensembl", "gencode"])
@pytest.mark.parametrize("packing", ["plain", "gzip", "bgzip"])
def test_gene_model(tmp_path, fasta, model, packing):
    (tmp_path / "genes.gz").write_bytes(gzip.compress(model.encode()))
    if packing == "gzip":
        fasta.write_bytes(gzip.compress(fasta.read_bytes()))
    elif packing == "bgzip":
        pysam.tabix_compress(str(fasta), f"{fasta}.gz")
        fasta = tmp_path / "genome.fa.gz"
    before = set(tmp_path.iterdir())
    expected = {
        DELETION: SHIFT,
        INSERTION: SHIFT,
        "1:93:A:T": "stop_gained",
        "1:93:A:G": "missense_variant",
        "1:95:A:G": "synonymous_variant",
        "1:120:G:A": "splice_donor_variant",
        "1:172:T:C": "stop_lost",
        "1:250:C:T": "intergenic_variant",
    }
    file = annotate_from_gene_model(tmp_path / "genes.gz", fasta)
    rows = pl.concat(file.chunks(parse_variants([*expected, "1:94:C:T", "1:999:A:C", "2:5:A:C"])))
    assert dict(calls(rows)) == expected
    genes = rows.drop_nulls("gene")["gene", "gene_id", "transcript", "canonical", "mane"]
    assert genes.unique().rows() == [("A", "ENSG01", "ENST01", True, True)]
    assert "lacks their chromosome" in file.warnings[0]
    assert "2 of 11" in file.warnings[1]
    assert "another genome build" in file.warnings[1]
    assert set(tmp_path.iterdir()) == before


@pytest.mark.parametrize(
    ("end", "message"), [(0, "line 7: .*ends before it starts"), (2**31 - 1, "past the end")]
)
def test_a_gene_model_that_would_crash_bcftools(tmp_path, fasta, end, message):
    (tmp_path / "genes").write_text(ENSEMBL.replace("174", str(end)))
    with pytest.raises(InputError, match=message):
        list(annotate_from_gene_model(tmp_path / "genes", fasta).chunks(parse_variants([DELETION])))


def test_a_crash_of_bcftools_is_an_error(tmp_path, fasta, monkeypatch):
    monkeypatch.setattr(gene_model, "_CSQ", "import os; os.kill(os.getpid(), 9)")
    (tmp_path / "genes").write_text(ENSEMBL)
    with pytest.raises(InputError, match="it crashed"):
        list(annotate_from_gene_model(tmp_path / "genes", fasta).chunks(parse_variants([DELETION])))


@pytest.mark.parametrize("sites", [[], ["1:94:C:T"], ["7:5:A:C"]])
def test_gene_model_with_nothing_to_annotate(tmp_path, fasta, sites):
    (tmp_path / "genes").write_text(ENSEMBL)
    file = annotate_from_gene_model(tmp_path / "genes", fasta)
    assert pl.concat(file.chunks(parse_variants(sites))).is_empty()
    assert len(file.warnings) == len(sites)


def test_sites_vcf_is_sorted_and_can_be_indexed(tmp_path, capsys):
    sites = parse_variants(["MT:1:A:C", "X:5:A:C", "10:5:A:C", "2:10:A:C", "2:9:A:C"])
    write_sites_vcf(sites.with_columns(rsid=pl.lit("rs1")), tmp_path / "s.vcf.gz", chr_prefix=True)
    pysam.tabix_index(str(tmp_path / "s.vcf.gz"), preset="vcf")
    with pysam.VariantFile(tmp_path / "s.vcf.gz") as file:
        found = [f"{record.chrom}:{record.pos}" for record in file if record.id == "rs1"]
    assert found == ["chr2:9", "chr2:10", "chr10:5", "chrX:5", "chrM:1"]
    write_sites_vcf(sites, None)
    assert capsys.readouterr().out.endswith("\nMT\t1\t.\tA\tC\t.\t.\t.\n")


def test_text_in_another_encoding_is_reported(tmp_path):
    (tmp_path / "file").write_bytes(vcf(csq(), "5 A C CSQ=C|missense|Gène").encode("cp1252"))
    file = read_annotations(tmp_path / "file")
    list(file.chunks(pl.DataFrame()))
    assert "line 4: text that is not UTF-8" in file.warnings[0]


@pytest.mark.parametrize(
    "again",
    [
        lambda text: text.encode("utf-16"),
        lambda text: f"Annotated in May\n{text}".replace("\t", ";").encode(),
    ],
)
@pytest.mark.parametrize(
    ("text", "what"),
    [
        (vcf(csq(), "5 A C CSQ=C|missense|A"), "a VCF"),
        (tabs(VEP_TEXT, "1:5:A:C 1:5 C G T missense"), "VEP's output"),
        (tabs(ANNOVAR, "1 5 5 A C exonic G stopgain ."), "ANNOVAR's table"),
    ],
)
def test_output_that_was_saved_again_is_not_read_as_another_format(save, text, what, again):
    with pytest.raises(InputError, match=f"looks like {what}, edited or saved again"):
        read_annotations(save(again(text)))


def test_a_table_may_keep_an_annotators_columns(save):
    path = save(tabs("chrom pos ref alt ExonicFunc.refGene", "1 5 A C stopgain"))
    assert read_annotations(path).format == "table"


def test_positions_with_spaces_are_no_bed_regions(read):
    rows, _ = read(tabs("chrom pos ref alt gene", "1 55~506~343 G A PCSK9"))
    assert calls(rows, "gene") == [("1:55506343:G:A", "PCSK9")]


def test_a_pipe_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not a pipe"):
        read_annotations(tmp_path / "pipe")


def test_builds_as_people_type_them():
    typed = [37, "hg19", "hs37d5", "38", "GRCh38.p14", "T2T", "hg19ToHg38"]
    assert list(map(genome_build, typed)) == [*["GRCh37"] * 3, *["GRCh38"] * 2, *typed[5:]]


def test_a_vcf_that_is_cut_in_its_header_is_called_truncated(save):
    header = "".join(f"##contig=<ID={number}>\n" for number in range(10_000))
    with pytest.raises(InputError, match="truncated"):
        read_annotations(save(gzip.compress(vcf(header).encode())[:-100]))


@pytest.mark.parametrize("residue", ["٣", "9" * 20])
def test_a_residue_that_is_no_number_is_null(read, residue):
    fields = "Allele|Consequence|SYMBOL|Protein_position"
    rows, _ = read(vcf(csq(fields), f"5 A C CSQ=C|missense|A|{residue}"))
    assert rows["protein_position"].to_list() == [None]

"""Every parser, with small valid files for it. A new format gets a row in `PARSERS`."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from rvwarehouse.formats import lists, manifest, phenotypes
from rvwarehouse.formats.annotations.detection import read_annotations
from rvwarehouse.formats.annotations.gene_model import annotate_from_gene_model
from rvwarehouse.formats.genotypes import open_ped, open_plink, open_vcf
from rvwarehouse.formats.groups import gene_sets, group_files, regenie_masks
from rvwarehouse.formats.ld import open_ld
from rvwarehouse.formats.regions import Region
from rvwarehouse.formats.result_files import read_results
from rvwarehouse.formats.studies import open_study
from rvwarehouse.formats.variants import parse_variants
from tests import bundles
from tests.formats import test_annotators as annotators
from tests.formats import test_biobank_scores as biobank
from tests.formats import test_genotype_formats as genotypes
from tests.formats import test_ld_files as ld
from tests.formats import test_score_files as scores
from tests.formats import test_tables as tables
from tests.formats.genotype_texts import convert, write_vcf
from tests.formats.study_texts import Cohort

SITES = parse_variants([annotators.DELETION, annotators.INSERTION, "1:100:G:A", "1:93:A:T"])
tabs = annotators.tabs
open_dosages = partial(open_vcf, dosage="DS")


class Parser(NamedTuple):
    write: Callable  # fills a folder
    read: Callable  # reads the file `main`, and those that go with it, to the end
    main: str = "file"


def text(content, **others):
    def write(folder):
        for name, each in {"file": content, **others}.items():
            (folder / name).write_text(each)

    return write


def study(path, **stated):
    for segment in open_study([path], **stated).segments:
        list(segment.covariances)


def annotations(path):
    list(read_annotations(path).chunks(SITES))


def gene_model(path):
    list(annotate_from_gene_model(path, path.with_name("genome")).chunks(SITES))


def calls(opener, *beside, regions=()):
    def read(path):
        source = opener(path, *map(path.with_name, beside))
        list(source.chunks(np.arange(len(source.samples)), regions))

    return read


def ld_files(write):
    g = np.random.default_rng(1).binomial(2, 0.2, (50, 7))
    genes = [ld.gene_of("G1", g, range(3), [4, 5]), ld.gene_of("G2", g, range(3, 7), [1])]
    return Parser(
        lambda folder: write(folder / "file", genes), lambda path: list(open_ld(path).blocks)
    )


def rvtests_binary(folder):
    cohort = Cohort.simulate([("1", 100 * i, "A", "G") for i in range(1, 5)])
    cohort.cases = np.arange(len(cohort.g)) % 3 == 0
    cohort.rvtests(folder, parts=[":0.001:0.25"] * 4)


def indexed_cadd(folder):
    (folder / "file").write_text(scores.dense_cadd(range(98, 102), ["1"]))
    scores.indexed(folder / "file")
    (folder / "file").unlink()


def vcf(folder):
    records = ["1 5 A G GT:DS 0/1:1 0|0:0.1 ./.:.", "1 9 A G,T GT 0/2 1/1 0/0", "X 7 C T GT 0 1 ."]
    return write_vcf(folder, *records)


def bcf(folder):
    convert(vcf(folder), "bcf+csi")
    (folder / "g.vcf").unlink()


def indexed_vcf(folder):
    convert(vcf(folder), "vcf.gz+tbi")
    (folder / "g.vcf").unlink()


def workbook():
    return tables.workbook({1: ["gene", "variant", "weight"], 2: ["A", "1:5:A:G", 0.5]})


def spa(pos, p):
    return f"1 {pos} v A G 16 0.008 0 2 0.5 8 4 {p} 6.334248e-05 true 0.03 0.0055556 100 900"


COHORT = Cohort.simulate([("1", 100 * i, "A", "G") for i in range(1, 6)])
CORRECTED = "REGENIE_BETA=1.5;REGENIE_SE=0.4;SCORE=8;LOG10P=2"
REGENIE = text(f"{biobank.DEFAULT}\n{biobank.plain(1)}\n{biobank.plain(2)}\n")
STUDIES = {
    "htp": tabs(biobank.HTP, biobank.quantitative(1), biobank.quantitative(2, info="")),
    "htp binary": tabs(
        biobank.HTP, biobank.binary(1, f"{CORRECTED};SKATV=9.645969"), biobank.binary(2, CORRECTED)
    ),
    "saige": tabs(biobank.SAIGE_BINARY, spa(1, "0.01"), spa(2, "1.0E-900")),
    "saige quantitative": tabs(
        f"{biobank.SAIGE} N", *(f"1 {i} v A G 16 0.008 0 1 0.5 4 4 0.0455 1000" for i in (1, 2))
    ),
}
ANNOTATIONS = annotators.TWO_INDELS | {
    "cadd": scores.dense_cadd([99, 100], ["1"]),
    "revel": scores.REVEL,
    "alphamissense": tabs(
        "#CHROM POS REF ALT genome transcript_id protein_variant am_pathogenicity am_class",
        "chr1 100 G A hg19 ENST1.4 V2L 0.2 likely_benign",
    ),
    "gnomad": scores.gnomad("chr1 100 rs1 G A . PASS AC=2;AN=10;AF=0.2;AF_grpmax=0.3;lcr"),
    "bed": "track name=a\n" + tabs("1 90 110 first 3 +", "chr1 95 200 second 4 -"),
}
PED = "f a 0 0 1 1.5 2 40 A/G\nf b a 0 2 x 1 51 G/G\n"
DAT = "T LDL\nA CHD\nC age\nM 1:5:A:G\n"
TABLES = {
    "raremetal groups": (group_files.read_groups, "A 1:5:A:G 1:9:C:T\nB 2:5:A:G\n"),
    "epacts groups": (group_files.read_groups, "A\t1:5_A/G\t1:9_C/T\n"),
    "saige groups": (
        group_files.read_groups,
        "A var 1:5:A:G 1:9:C:T\nA anno lof lof\nA weight 1 2\n",
    ),
    "group table": (group_files.read_groups, "gene,variant,weight\nA,1:5:A:G,1\nA,1:9:C:T,0.5\n"),
    "gene sets": (gene_sets.read_gene_sets, tabs("one about A B", "two about B C")),
    "items": (lists.read_items, "# genes\nA, B\n'C D'\n"),
    "paths": (lists.read_paths, "file\n./file # again\n"),
    "manifest": (manifest.read_manifest, tabs("study trait scores", "a LDL file", "b LDL file")),
    "phenotypes": (phenotypes.read_phenotype_table, tabs("FID IID LDL", "f a 1.5", "f b NA")),
    "samples": (phenotypes.read_sample_list, "f a\nf b\n"),
    "regenie masks": (regenie_masks.read_masks, "M1 lof\nM2 lof,missense\n"),
    "regenie sets": (regenie_masks.read_set_list, "A 1 5 1:5:A:G,1:9:C:T\n"),
    "results": (read_results, tabs("trait gene test mlog10p", "LDL A skat 2.5", "LDL B vt NA")),
}

PARSERS = {
    "raremetalworker": Parser(COHORT.rmw, study, "a.singlevar.score.txt"),
    "rvtests": Parser(COHORT.rvtests, study, "a.MetaScore.assoc"),
    "rvtests binary": Parser(rvtests_binary, study, "a.MetaScore.assoc"),
    "bundle": Parser(lambda folder: bundles.simulate().write(folder / "file", chroms="1"), study),
    **{name: Parser(text(content), study) for name, content in STUDIES.items()},
    "regenie": Parser(REGENIE, lambda path: study(path, trait_type="quantitative")),
    **{f"ld {name}": ld_files(write) for name, write in ld.WRITERS.items()},
    "vcf": Parser(vcf, calls(open_vcf), "g.vcf"),
    "vcf indexed": Parser(indexed_vcf, calls(open_vcf, regions=[Region("1")]), "g.vcf.gz"),
    "vcf dosages": Parser(vcf, calls(open_dosages), "g.vcf"),
    "bcf": Parser(bcf, calls(open_vcf), "g.bcf"),
    "bcf indexed": Parser(bcf, calls(open_dosages, regions=[Region("1"), Region("X")]), "g.bcf"),
    "plink bed": Parser(genotypes.write_bed, calls(open_plink), "g.bed"),
    "plink pgen": Parser(genotypes.write_pgen, calls(open_plink), "g.pgen"),
    "merlin": Parser(text(PED, dat=DAT), calls(open_ped, "dat")),
    "pedigree": Parser(
        text(PED, dat=DAT),
        lambda path: phenotypes.read_phenotype_pedigree(path, path.with_name("dat")),
    ),
    **{f"annotations {name}": Parser(text(x), annotations) for name, x in ANNOTATIONS.items()},
    "annotations indexed": Parser(indexed_cadd, annotations, "file.gz"),
    "gene model": Parser(text(annotators.ENSEMBL, genome=f">1\n{annotators.GENOME}\n"), gene_model),
    **{name: Parser(text(content), read) for name, (read, content) in TABLES.items()},
    "workbook": Parser(
        lambda folder: (folder / "file").write_bytes(workbook()), group_files.read_groups
    ),
    "parquet table": Parser(
        lambda folder: pl.DataFrame({"gene": "A", "variant": "1:5:A:G"}).write_parquet(
            folder / "file"
        ),
        group_files.read_groups,
    ),
}

"""Gene-by-gene LD in the store, checked against the genotypes that it was made from."""

import os
import subprocess
from dataclasses import replace

import duckdb
import numpy as np
import polars as pl
import pytest

from rvwarehouse import Warehouse
from rvwarehouse.errors import InputError, RvwError
from rvwarehouse.formats.summary import CORRELATION_UNIT
from rvwarehouse.store.fetch.block_cover import BlockCover
from tests.consortium import Cohort
from tests.ld_files import Gene, write_regenie_ld, write_remeta_ld, write_saige_ld

N = 600
IDS = [f"1:{1000 + 100 * i}:{'A:G' if i % 2 else 'T:C'}" for i in range(9)]
IDS += ["2:500:A:C", "2:600:A:C"]
FIRST, SECOND, NO_LD, OTHER_CHROM = [0, 1, 2, 3], [4, 5, 6, 7], 8, [9, 10]


def named(numbers):
    return [IDS[i] for i in numbers]


class Biobank:
    """One study. Its first gene has two of the second's variants as its buffer."""

    def __init__(self, folder):
        rng = np.random.default_rng(1)
        draws = np.where(rng.random((11, 2, N)) < 0.5, rng.random((2, N)), rng.random((11, 2, N)))
        self.folder, self.g = folder, (draws < 0.03).sum(axis=1).T
        traits = {"LDL": rng.normal(size=N), "HDL": 3 * rng.normal(size=N)}
        self.cohort = Cohort("A", dict(zip(IDS, self.g.T, strict=True)), traits)
        self.genes = [self.gene("G2", SECOND), self.gene("G1", FIRST, [4, 5])]
        self.ld = write_remeta_ld(folder / "ld", self.genes, min_r2=0)
        self.r = np.corrcoef(self.g.T)

    def gene(self, name, own, buffer=()):
        return Gene(name, named([*own, *buffer]), self.g[:, [*own, *buffer]], len(buffer))

    def scores(self, trait, **changes):
        score, cov = replace(self.cohort, **changes).write(self.folder, trait)
        cov.unlink()
        return score


@pytest.fixture
def bank(tmp_path):
    return Biobank(tmp_path)


@pytest.fixture
def wh(tmp_path):
    with Warehouse(tmp_path / "warehouse.duckdb") as warehouse:
        yield warehouse


def load(wh, bank, trait, **options):
    return wh.ingest(bank.scores(trait), study="A", trait=trait, **options).studies[0]


def correlations(wh, trait, numbers):
    v = wh.block(trait, named(numbers)).v
    return v / np.sqrt(np.outer(np.diag(v), np.diag(v)))


def burden(wh, numbers, **options):
    rows = wh.test(variants=named(numbers), test="burden", max_maf=0.5, trait="LDL", **options)
    return rows.row(0, named=True)


def count(wh, table):
    return wh.sql(f"select count(*) from internal.{table}").item()


@pytest.mark.parametrize("write", [write_remeta_ld, write_regenie_ld, write_saige_ld])
def test_correlations_follow_the_scores_alleles(wh, bank, write):
    genes = [bank.gene("G1", FIRST), bank.gene("G2", SECOND)]
    genes[0].ids[1], genes[0].genotypes[:, 1] = "1:1100:G:A", 2 - bank.g[:, 1]
    prefix = write(bank.folder / "other", genes)
    wh.ingest(bank.scores("LDL", swapped={IDS[2]}), cov=prefix, study="A", trait="LDL")
    sign = np.array([1, 1, -1, 1])
    expected = bank.r[:4, :4] * np.outer(sign, sign)
    spelled = [IDS[0], IDS[1], "1:1200:C:T", IDS[3]]
    v = wh.block("LDL", spelled).v
    assert v / np.sqrt(np.outer(np.diag(v), np.diag(v))) == pytest.approx(expected, abs=3e-6)
    for first, second, r in wh.sql("select variant1, variant2, r from covariances").rows():
        if first in spelled:
            assert r == pytest.approx(
                expected[spelled.index(first), spelled.index(second)], abs=3e-6
            )


@pytest.mark.parametrize("write", [write_remeta_ld, write_regenie_ld, write_saige_ld])
def test_an_alt_that_is_the_major_allele_finds_its_ld_and_its_sign(wh, bank, write):
    ids = ["1:1:A:G", "1:2:T:C", "1:3:A:AT", "1:4:GC:G", "1:5:A:AT", "1:6:GC:G", "1:7:AC:GT"]
    g = np.where([0, 1, 1, 1, 0, 0, 1], 2 - bank.g[:, :7], bank.g[:, :7])
    score = bank.scores("LDL", calls=dict(zip(ids, g.T, strict=True)))
    prefix = write(bank.folder / "major", [Gene("G", ids, g)])
    assert wh.ingest(score, cov=prefix, study="A", trait="LDL").studies[0].n_without_ld == 0
    v = wh.block("LDL", ids).v
    r = v / np.sqrt(np.outer(np.diag(v), np.diag(v)))
    assert r == pytest.approx(np.corrcoef(g.T), abs=3e-6)


def test_a_rare_deletion_does_not_take_the_ld_of_a_rare_insertion(wh, bank):
    genotypes = {"1:1:A:G": bank.g[:, 0], "1:3:AT:A": bank.g[:, 1]}
    score = bank.scores("LDL", calls=genotypes)
    prefix = write_saige_ld(bank.folder / "s", [Gene("G", ["1:1:A:G", "1:3:A:AT"], bank.g[:, :2])])
    assert wh.ingest(score, cov=prefix, study="A", trait="LDL").studies[0].n_without_ld == 1


def test_each_pair_is_stored_once_and_the_finer_value_wins(wh, bank):
    load(wh, bank, "LDL", cov=bank.ld)
    pairs = wh.sql("select variant1, variant2, r from covariances")
    assert pairs.height == count(wh, "cov_pairs") == 15 + 6 - 1
    r = {(IDS.index(first), IDS.index(second)): value for first, second, value in pairs.rows()}
    assert r[4, 5] == pytest.approx(bank.r[4, 5], abs=1e-6)
    assert r[0, 4] == pytest.approx(round(bank.r[0, 4] * 128) / 128, abs=1e-6)
    assert wh.sql("select step from internal.cov_sets").item() == 1 / 128
    if old := os.environ.get("RVW_OLD_DUCKDB"):
        wh.close()
        code = "import duckdb, sys; db = duckdb.connect(sys.argv[1], read_only=True); "
        code += "print(len(db.sql('from covariances join studies using (study)').fetchall()))"
        assert int(subprocess.check_output([old, "-c", code, wh.path])) == pairs.height


def test_a_known_zero_is_told_from_an_unknown_pair(wh, bank):
    load(wh, bank, "LDL", cov=write_remeta_ld(bank.folder / "thin", bank.genes, min_r2=0.9))
    assert wh.sql("select r from covariances")["r"].to_list() == [0] * 20
    assert burden(wh, [0, 1, 5])["note"] == "rescaled LD in A"
    assert "2 pairs outside the covariance window" in burden(wh, [0, 1, 5, 6])["note"]


def test_unknown_pairs_are_those_that_share_no_block():
    rng = np.random.default_rng(0)
    member = rng.random((40, 300)) < 0.05
    variant, block = member.nonzero()
    cover = BlockCover(np.searchsorted(variant, np.arange(41)), block)
    rows, columns = np.split(rng.permuted(np.tile(np.arange(40), (6, 1)), axis=1), [30], axis=1)
    used = rng.random(40) < 0.8
    apart = ~(member @ member.T) & np.outer(used, used)
    for other in (rows, columns):
        found = cover.unknown(rows, other, used[rows], used[other])
        assert (found == apart[rows[:, :, None], other[:, None, :]]).all()


def test_ld_serves_earlier_and_later_traits_and_is_stored_once(wh, bank):
    assert load(wh, bank, "HDL").ld is None
    few = {name: g for name, g in bank.cohort.calls.items() if name != IDS[1]}
    report = wh.ingest(bank.scores("LDL", calls=few), cov=bank.ld, study="A", trait="LDL")
    assert report.studies[0].ld_given_to == ["HDL"]
    wh.ingest(bank.scores("HDL"), study="A", trait="later")
    wh.ingest(bank.scores("HDL"), study="A", trait="again", cov=f"{bank.ld}.remeta.gene.ld")
    wh.ingest(bank.scores("HDL"), study="A", trait="bare", cov=())
    assert count(wh, "cov_sets") == 1
    for trait in ("HDL", "later", "again"):
        assert correlations(wh, trait, FIRST) == pytest.approx(bank.r[:4, :4], abs=1e-6)
    shown = wh.sql("select ld, ld_rescaled, len(cov_sha256) from studies order by trait = 'bare'")
    assert shown.rows() == [("REMETA", True, 3)] * 4 + [(None, False, None)]


def test_replacing_and_removing_neither_take_nor_leak_ld(wh, bank):
    load(wh, bank, "LDL", cov=bank.ld)
    assert load(wh, bank, "LDL", replace=True).ld.source == "REMETA"
    load(wh, bank, "HDL")
    load(wh, bank, "LDL", replace=True, cov=write_saige_ld(bank.folder / "s", bank.genes))
    load(wh, bank, "HDL", replace=True)
    assert wh.sql("select ld from studies order by trait")["ld"].to_list() == ["REMETA", "SAIGE"]
    wh.remove(trait="LDL")
    assert count(wh, "cov_sets") == 1
    assert correlations(wh, "HDL", FIRST) == pytest.approx(bank.r[:4, :4], abs=1e-6)
    wh.remove(study="A")
    assert not any(count(wh, f"cov_{x}") for x in ("sets", "files", "variants", "blocks", "pairs"))


def test_borrowed_covariances_give_the_traits_own_result(wh, bank):
    for trait in ("HDL", "LDL"):
        wh.ingest(bank.cohort.write(bank.folder, trait)[0], study="A", trait=trait)
    own = burden(wh, FIRST)
    load(wh, bank, "LDL", replace=True, borrow_ld="hdl")
    assert wh.sql("select ld from studies where ld_rescaled").item() == "borrowed from HDL"
    with pytest.raises(RvwError, match="TG"):
        load(wh, bank, "LDL", replace=True, borrow_ld="TG")
    wh.remove(trait="HDL")
    borrowed = burden(wh, FIRST)
    assert borrowed["p"] == pytest.approx(own["p"], rel=1e-4)
    assert (own["note"], borrowed["note"]) == (None, "rescaled LD in A")


def test_a_manifest_takes_prefixes_by_chromosome_in_any_order(wh, bank):
    write_remeta_ld(bank.folder / "two", [bank.gene("G3", OTHER_CHROM)])
    manifest = bank.folder / "studies.tsv"
    rows = f"A\tHDL\t{bank.scores('HDL').name}\t\tQT\nA\tLDL\t{bank.scores('LDL').name}\tld,two\t\n"
    manifest.write_text("study\ttrait\tscore\tcov\ttrait_type\n" + rows)
    assert [each.n_without_ld for each in wh.ingest(manifest=manifest).studies] == [1, 1]
    assert correlations(wh, "HDL", OTHER_CHROM) == pytest.approx(bank.r[9:, 9:], abs=1e-6)
    manifest.write_text(manifest.read_text().replace("ld,two", "ld,three"))
    with pytest.raises(InputError, match="prefix 'three'"):
        wh.ingest(manifest=manifest, replace=True)


def test_a_variant_with_no_ld_shows_everywhere(rvw, wh, bank):
    said = rvw("ingest", bank.scores("LDL"), "--cov", "ld", "--study", "A", "--trait", "LDL")
    assert "without LD  3 variants" in said.output
    assert "--missing-ld independent" in said.stderr
    left, kept = (burden(wh, [0, 1, NO_LD], missing_ld=way) for way in ("drop", "independent"))
    assert left["p"] == pytest.approx(burden(wh, [0, 1])["p"])
    assert "left out for lack of covariances in A (1 variant)" in left["note"]
    assert "taken as uncorrelated for lack of covariances in A (1 variant)" in kept["note"]
    u, v = wh.sql(f"select u, v from scores where variant = '{IDS[NO_LD]}'").row(0)
    block = wh.block("LDL", named([0, 1]))
    assert kept["beta"] == pytest.approx((block.u.sum() + u) / (block.v.sum() + v))
    assert kept["mac"] == bank.g[:, [0, 1, NO_LD]].sum()
    genes = pl.DataFrame({"variant": IDS, "gene": "G", "consequence": "missense_variant"})
    genes.write_csv(bank.folder / "genes.csv")
    wh.annotate(bank.folder / "genes.csv")
    rows = wh.explain(gene="G", mask="nonsynonymous", max_maf=0.5)
    assert rows.filter(reason="no covariance in A")["variant"].to_list() == IDS[NO_LD:]


def test_scores_alone_can_be_taken_as_uncorrelated(wh, bank):
    load(wh, bank, "LDL")
    u, v = wh.sql("select sum(u), sum(v) from scores").row(0)
    row = burden(wh, range(len(IDS)), missing_ld="independent")
    assert (row["beta"], row["n"]) == (pytest.approx(u / v), N)


def test_ld_from_other_people_is_warned_of(wh, bank):
    fewer = write_regenie_ld(bank.folder / "fewer", [Gene("G", IDS, bank.g[:500])])
    [warning] = load(wh, bank, "LDL", cov=fewer).warnings
    assert "from 500 people and the scores from 600" in warning
    everyone = write_regenie_ld(bank.folder / "all", [Gene("G", IDS, bank.g)])
    assert not load(wh, bank, "HDL", cov=everyone).warnings


def test_a_failed_load_changes_nothing(wh, bank):
    load(wh, bank, "LDL", cov=bank.ld)
    before = wh.sql("from studies"), count(wh, "sites"), count(wh, "cov_pairs")
    write_remeta_ld(bank.folder / "two", [Gene("G3", ["3:1:A:C", "3:2:A:C"], bank.g[:, :2])])
    cut = bank.folder / "ld.remeta.gene.ld"
    cut.write_bytes(cut.read_bytes()[:-60])
    with pytest.raises(InputError, match=r"ld\.remeta\.gene\.ld"):
        load(wh, bank, "LDL", replace=True, cov=[bank.folder / "two", bank.ld])
    assert wh.sql("from studies").equals(before[0])
    assert (count(wh, "sites"), count(wh, "cov_pairs")) == before[1:]
    assert load(wh, bank, "HDL", cov=bank.folder / "two").ld_is_new


@pytest.mark.parametrize("bundle", [False, True])
@pytest.mark.parametrize("is_borrowed", [False, True])
def test_rescaled_ld_is_not_exported_and_can_be_given_again(wh, bank, is_borrowed, bundle):
    score, cov = bank.cohort.write(bank.folder, "HDL")
    lent = {"borrow_ld": "HDL"} if is_borrowed else {}
    wh.ingest(score, cov=cov if is_borrowed else bank.ld, study="A", trait="HDL")
    load(wh, bank, "LDL", **lent)
    [report] = wh.export_study("A", bank.folder / "out", trait="LDL", bundle=bundle)
    assert "scores alone" in report.warnings[0]
    [exported], before = report.files, burden(wh, FIRST)
    wh.remove(study="A", trait="LDL")
    assert wh.ingest(exported, study="B", trait="LDL").studies[0].ld is None
    wh.ingest(exported, study="A", trait="LDL", **lent)
    assert burden(wh, FIRST, study="A")["p"] == pytest.approx(before["p"], rel=1e-4)


@pytest.mark.parametrize("write", [write_remeta_ld, write_regenie_ld, write_saige_ld])
def test_check_finds_a_gene_whose_correlations_are_impossible(wh, bank, write):
    genes = [bank.gene("G1", FIRST), bank.gene("G2", SECOND)]
    load(wh, bank, "LDL", cov=write(bank.folder / "genes", genes))
    assert "semi-definite" not in str(wh.check())
    wh.close()
    with duckdb.connect(wh.path) as db:
        db.execute("update internal.cov_pairs set rest = ?", [-0.6 / CORRELATION_UNIT])
    with Warehouse(wh.path) as damaged:
        assert "far from positive semi-definite" in str(damaged.check())


def test_a_mistyped_prefix_is_said_to_be_one(wh, bank):
    score = bank.folder / "saige.txt"
    score.write_text("CHR POS Allele1 Allele2 AF_Allele2 BETA SE Tstat var p.value N\n")
    with pytest.raises(InputError, match="no LD files have this prefix"):
        wh.ingest(score, cov=bank.folder / "dl", study="A", trait="LDL")


def test_a_saved_run_records_the_lds_checksums(wh, bank):
    load(wh, bank, "HDL", cov=bank.ld)
    load(wh, bank, "LDL")
    wh.test(variants=named(FIRST), trait="LDL", save="first")
    recorded = wh.sql("select checksums from internal.run_inputs where kind = 'study'").item()
    assert set(recorded[1:]) == set(wh.sql("select cov_sha256 from studies")[0, 0])

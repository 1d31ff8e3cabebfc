"""The planted signals, found in the demo's files by a meta-analysis in plain numpy."""

import gzip
from collections import Counter

import numpy as np
import polars as pl
import pytest
from scipy import stats

from rvwarehouse.simulation.demo import write_demo

RS7412 = ("19", 45412079)
SIGNIFICANT = 2.5e-6


def read_table(path):
    overrides = {"chrom": pl.String}
    options = {"schema_overrides": overrides} if "annotations" in path.name else {}
    return pl.read_csv(path, separator="\t", null_values="NA", infer_schema_length=None, **options)


def records(path):
    with gzip.open(path, "rt") as lines:
        return [line.split() for line in lines if not line.startswith("#")]


class Consortium:
    def __init__(self, files):
        self.folder = files.manifest.parent
        self.manifest, self.sites = read_table(files.manifest), read_table(files.annotations)
        self.index = {site: i for i, site in enumerate(self.sites["chrom", "pos"].iter_rows())}
        self.studies = {
            trait: [self.load(*row) for row in rows["score", "cov", "absent"].iter_rows()]
            for (trait,), rows in self.manifest.group_by("trait")
        }

    def load(self, score, cov, absent):
        m, rows, refs = len(self.index), records(self.folder / score), self.sites["ref"].to_list()
        n = int(rows[0][4])
        u, v, ac, sign = np.zeros(m), np.zeros((m, m)), np.zeros(m), np.zeros(m)
        an = np.full(m, 2.0 * n * (absent == "reference"))
        for row in rows:
            i = self.index[row[0], int(row[1])]
            passes = float(row[8]) >= 0.95 and float(row[9]) >= 1e-5
            an[i] = passes * 2 * sum(map(int, row[10:13]))
            if passes and row[13] != "NA":
                sign[i] = 1 if row[2] == refs[i] else -1
                u[i], ac[i] = sign[i] * float(row[13]), sign[i] * int(row[7]) % an[i]
        for chrom, _, positions, values in records(self.folder / cov):
            others = [self.index[chrom, int(pos)] for pos in positions.split(",")[:-1]]
            v[others[0], others] = v[others, others[0]] = np.array(values.split(",")[:-1], float)
        return u, n * v * np.outer(sign, sign), ac, an

    def group(self, trait, gene, max_maf=0.05, condition=None):
        studies = self.studies[trait]
        maf = sum(s[2] for s in studies) / sum(s[3] for s in studies)
        coding = (self.sites["gene"] == gene) & (self.sites["consequence"] != "synonymous_variant")
        members = np.flatnonzero(coding.to_numpy() & (maf > 0) & (maf <= max_maf))
        u, v = 0, 0
        for study_u, study_v, _, _ in studies:
            u, v = u + study_u[members], v + study_v[np.ix_(members, members)]
            if condition:
                c = self.index[condition]
                slope = study_v[members, c] / study_v[c, c]
                u, v = u - slope * study_u[c], v - np.outer(slope, study_v[members, c])
        return u, v, maf[members]


def burden_z(u, v, maf):
    return u.sum() / np.sqrt(v.sum())


def burden_p(*group):
    return 2 * stats.norm.sf(abs(burden_z(*group)))


def vt_p_at_most(u, v, maf):
    groups = [maf <= cutoff for cutoff in np.unique(maf)]
    return len(groups) * min(burden_p(u[g], v[np.ix_(g, g)], maf[g]) for g in groups)


def skat_p_bounds(u, v, maf):
    """Below, the largest eigenvalue's term alone; above, Chernoff's bound."""
    w = stats.beta.pdf(maf, 1, 25)
    q, eigenvalues = np.sum((w * u) ** 2), np.linalg.eigvalsh(v * np.outer(w, w))
    t = np.linspace(0, 0.499, 500) / eigenvalues[-1]
    log_bounds = -t * q - np.log1p(-2 * np.outer(t, eigenvalues)).sum(axis=1) / 2
    return stats.chi2.sf(q / eigenvalues[-1], 1), np.exp(log_bounds.min())


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return Consortium(write_demo(tmp_path_factory.mktemp("demo") / "new folder"))


def test_ldlr_is_found_by_the_variable_threshold_alone(demo):
    assert vt_p_at_most(*demo.group("LDL", "LDLR")) < 1e-8
    for max_maf in (0.01, 0.05):
        group = demo.group("LDL", "LDLR", max_maf)
        assert min(burden_p(*group), skat_p_bounds(*group)[0]) > 1e-5
    assert burden_z(*demo.group("LDL", "LDLR", 2e-4)) > 0


def test_pcsk9_is_found_by_skat_and_not_by_a_burden(demo):
    for max_maf in (0.01, 0.05):
        group = demo.group("LDL", "PCSK9", max_maf)
        assert skat_p_bounds(*group)[1] < 1e-10
        assert burden_p(*group) > 0.05


def test_bcam_only_shadows_rs7412(demo):
    assert burden_p(*demo.group("LDL", "BCAM")) < 1e-15
    conditioned = demo.group("LDL", "BCAM", condition=RS7412)
    assert min(burden_p(*conditioned), skat_p_bounds(*conditioned)[0]) > 0.05


@pytest.mark.parametrize(("trait", "gene", "sign"), [("HDL", "LIPG", 1), ("TG", "ANGPTL4", -1)])
def test_the_other_traits_have_a_gene_each(demo, trait, gene, sign):
    assert sign * burden_z(*demo.group(trait, gene)) > stats.norm.isf(SIGNIFICANT / 2)


def test_the_other_genes_are_null(demo):
    genes = {gene for gene in demo.sites["gene"] if gene.startswith("SIM")}
    p = [burden_p(*demo.group(trait, gene)) for trait in demo.studies for gene in genes]
    assert min(p) > 1e-4
    assert stats.kstest(p, "uniform").pvalue > 0.01


def test_annotations(demo):
    named = demo.sites.drop_nulls("rsid").select("chrom", "pos", "ref", "alt", "rsid", "gene")
    assert named.rows() == [(*RS7412, "C", "T", "rs7412", "APOE")]
    assert demo.sites["gene"].n_unique() == 60
    assert 0.2 < demo.sites["gnomad_af"].is_null().mean() < 0.6
    for ref, alt, consequence in demo.sites["ref", "alt", "consequence"].iter_rows():
        assert ((len(ref) - len(alt)) % 3 != 0) == (consequence == "frameshift_variant")
    revel = dict(demo.sites.group_by(pl.col("gene") == "LDLR").agg(pl.mean("revel")).rows())
    assert revel[True] > revel[False] + 0.2


def test_the_files_have_the_flaws_of_real_ones(demo):
    flaws = Counter()
    for score in demo.manifest.filter(trait="LDL")["score"]:
        rows = records(demo.folder / score)
        assert len(rows) < len(demo.index)
        for row in rows:
            if row[2] != demo.sites["ref"][demo.index[row[0], int(row[1])]]:
                flaws["swapped"] += 1
                assert {row[2], row[3]} not in ({"A", "T"}, {"C", "G"})
            flaws["call rate"] += float(row[8]) < 0.95
            flaws["hwe"] += float(row[9]) < 1e-5
            flaws["monomorphic"] += row[13] == "NA"
    assert (flaws["swapped"], flaws["call rate"], flaws["hwe"]) == (1, 12, 8)
    assert flaws["monomorphic"] > 0


def test_the_seed_fixes_every_byte(demo, tmp_path):
    def contents(folder):
        return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*.*")}

    other = write_demo(tmp_path, seed=1).annotations.read_bytes()
    assert other != (demo.folder / "annotations.tsv").read_bytes()
    write_demo(tmp_path)
    assert contents(tmp_path) == contents(demo.folder)
    assert "is simulated" in (tmp_path / "SIMULATED.txt").read_text()

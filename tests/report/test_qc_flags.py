"""Each fault is planted in one study of a simulated consortium, and must be found there alone."""

import numpy as np
import polars as pl
import pytest
from polars import col

from rvwarehouse import Warehouse

N, GENES, PER_GENE = 1200, 240, 8
M = GENES * PER_GENE
COMPLEMENT = dict(zip("ACGT", "TGCA", strict=True))
ROW = pl.int_range(pl.len())


class World:
    """Genes on four chromosomes, with LD inside each, and eight variants that move the trait."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        gene, ref = np.arange(M) // PER_GENE, rng.integers(4, size=M)
        bases = np.array(list("ACGT"))
        self.sites = pl.DataFrame(
            {
                "chrom": 1 + gene // 60,
                "pos": (1 + gene % 60) * 1_500_000 + np.arange(M) % PER_GENE * 50,
                "ref": bases[ref],
                "alt": bases[(ref + rng.choice([1, 2, 3], M, p=[0.15, 0.7, 0.15])) % 4],
            }
        )
        self.af = np.exp(rng.uniform(np.log(0.002), np.log(0.5), M))
        causal = np.arange(8) * (M // 8)
        self.af[causal] = 0.2
        self.beta = np.zeros(M, np.float32)
        self.beta[causal] = rng.choice([-0.35, 0.35], 8)

    def people(self, fst=0.003):
        rng, k = self.rng, 1 / fst - 1
        af = rng.beta(self.af * k, (1 - self.af) * k).reshape(GENES, PER_GENE, 1)
        g = np.zeros((GENES, PER_GENE, N), np.float32)
        for _ in range(2):
            draws = rng.random(g.shape, np.float32)
            draws[:, 1:4] = draws[:, :1]
            g += draws < af
        g = g.reshape(M, N)
        return g, self.beta @ g + rng.normal(size=N)

    def scores(self, g, y):
        ac, centred = g.sum(axis=1).astype(int), g - g.mean(axis=1, keepdims=True)
        return self.sites.with_columns(
            ac=ac,
            hom=(g == 2).sum(axis=1),
            u=centred @ (y - y.mean()) / y.var(),
            sd=np.sqrt((centred**2).sum(axis=1) / y.var()),
        )


def load(folder, studies, cases=None):
    """Scores alone, as RAREMETALWORKER writes them."""
    wh = Warehouse(folder / "warehouse.duckdb")
    for name, scores in studies.items():
        het = col("ac") - 2 * col("hom")
        rows = scores.select(
            col("chrom").alias("#CHROM"), POS="pos", REF="ref", ALT="alt", N_INFORMATIVE=N,
            FOUNDER_AF=col("ac") / (2 * N), ALL_AF=col("ac") / (2 * N), INFORMATIVE_ALT_AC="ac",
            CALL_RATE=1, HWE_PVALUE=1, N_REF=N - het - col("hom"), N_HET=het, N_ALT="hom",
            U_STAT="u", SQRT_V_STAT="sd", ALT_EFFSIZE=pl.lit("NA"), PVALUE=pl.lit("NA"),
        )  # fmt: skip
        header = f"##ProgramName=RareMetalWorker\n##Version=4.15.1\n##AnalyzedSamples={N}\n"
        if cases:
            header += f"##AnalyzedCases={cases[name]}\n"
            rows = rows.with_columns(CASE_AC=scores["case_ac"], CASE_AN=2 * cases[name])
        (folder / f"{name}.score.txt").write_text(header + rows.write_csv(separator="\t"))
    lines = "".join(f"{name}\tLDL\t{name}.score.txt\n" for name in studies)
    (folder / "studies.tsv").write_text("study\ttrait\tscore\n" + lines)
    wh.ingest(manifest=folder / "studies.tsv")
    return wh


def where(condition, **changes):
    return [pl.when(condition).then(new).otherwise(old).alias(old) for old, new in changes.items()]


def counting_ref(condition):
    return where(condition, ac=2 * N - col("ac"), hom=N - col("ac") + col("hom"), u=-col("u"))


def faulty_studies(world, first):
    """The fourth study, with each fault in turn. `first` holds the people of study A."""
    g, y = world.people()
    good = world.scores(g, y)
    other_strand = {name: col(name).replace(COMPLEMENT) for name in ("ref", "alt")}
    palindromic = other_strand["ref"] == col("alt")
    half_and_half = {"ac": pl.lit(N), "hom": pl.lit(N // 4), "sd": pl.lit(21.0)}
    shuffled = {name: col(name).shuffle(1) for name in ("ac", "hom", "u", "sd")}
    mixed = np.hstack([first[0][:, :500], g[:, 500:]]), np.r_[first[1][:500], y[500:]]
    (g2, y2), half = world.people(fst=0.05), N // 2
    strata = np.hstack([g[:, :half], g2[:, half:]]), np.r_[y[:half], y2[half:] + 1]
    return {
        "clean": good,
        "ancestry": world.scores(*world.people(fst=0.15)),
        "seen_only": good.filter(col("ac") > 0),
        "swapped": good.with_columns(*counting_ref(True), ref="alt", alt="ref"),
        "wider_trait": world.scores(g, 1.4 * y),
        "no_effects": world.scores(g, world.rng.normal(size=N)),
        "units": world.scores(g, y * 38.67),
        "pounds": world.scores(g, y * 2.2),
        "sign": world.scores(g, -y),
        "flips": good.with_columns(counting_ref(ROW % 40 == 1)),
        "all_flipped": good.with_columns(counting_ref(True)),
        "palindromes": good.with_columns(counting_ref(palindromic)),
        "strand": good.with_columns(where((ROW % 20 == 1) & ~palindromic, **other_strand)),
        "frequency": good.with_columns(where(ROW % 20 == 1, **half_and_half)),
        "shuffled": good.with_columns(**shuffled),
        "build": good.with_columns(col("pos") + 123_457),
        "missing": good.filter(col("chrom") != 3),
        "short": good.filter((col("chrom") != 2) | (col("pos") < 70_000_000)),
        "stratified": world.scores(*strata),
        "overlap": world.scores(*mixed),
        "twice": world.scores(*first),
    }  # fmt: skip


def consortium(seed, folder):
    world = World(seed)
    people = {name: world.people() for name in "ABC"}
    sound = {name: world.scores(*people[name]) for name in people}
    return load(folder, sound | faulty_studies(world, people["A"]))


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    with consortium(0, tmp_path_factory.mktemp("planted")) as wh:
        yield wh


def found(wh, *studies):
    return set(wh.qc(study=studies).flags.select("study", "check").iter_rows())


HARMLESS = ["clean", "ancestry", "seen_only", "swapped", "wider_trait", "no_effects"]
FAULTS = {
    "units": "units", "pounds": "units", "sign": "sign", "flips": "allele_flip",
    "all_flipped": "allele_flip", "palindromes": "allele_flip", "strand": "strand",
    "frequency": "frequency", "shuffled": "frequency", "build": "build",
    "missing": "chromosome_missing", "short": "chromosome_short", "stratified": "inflation",
}  # fmt: skip


@pytest.mark.parametrize("study", HARMLESS)
def test_a_harmless_difference_raises_no_flag(planted, study):
    assert found(planted, *"ABC", study) == set()


@pytest.mark.parametrize(("study", "check"), FAULTS.items())
def test_a_fault_is_laid_on_its_study(planted, study, check):
    assert found(planted, "A", "B", study) == {(study, check)}


@pytest.mark.parametrize(("study", "check"), [("overlap", "overlap"), ("twice", "duplicate")])
def test_shared_people_name_both_studies(planted, study, check):
    assert found(planted, *"ABC", study) == {("A", check), (study, check)}


def test_two_studies_cannot_say_which_is_wrong(planted):
    flags = planted.qc(study=["A", "units"]).flags
    assert flags["study"].to_list() == ["A", "units"]
    assert flags["figure"].to_list() == pytest.approx([1 / 38.67, 38.67], rel=0.1)
    assert all("Either side" in message for message in flags["message"])


def test_two_studies_with_no_variant_in_common(planted):
    assert found(planted, "A", "build") == {("A", "build"), ("build", "build")}


def test_two_faulty_studies_are_both_blamed(planted):
    both = "units", "pounds"  # which are also the same people
    expected = {(study, check) for study in both for check in ("units", "duplicate")}
    assert found(planted, *"ABC", *both) == expected


def test_one_study_is_checked_for_what_it_can_show(planted):
    assert found(planted, "stratified") == {("stratified", "inflation")}
    assert found(planted, "A") == set()


def test_messages_hold_their_figures(planted):
    def message(study):
        return planted.qc(study=["A", "B", study]).flags["message"].item()

    assert "A/T or C/G" in message("palindromes")
    assert "chromosome 3." in message("missing")
    assert "ends at position 69,000,350, before the last 23%" in message("short")


@pytest.mark.parametrize("seed", [1, 2])
def test_ancestries_and_a_polygenic_trait_raise_no_flag(seed, tmp_path):
    world = World(seed)
    world.beta += world.rng.normal(0, 0.005, M)
    drift = {"A": 0.003, "B": 0.02, "C": 0.1, "D": 0.15}
    with load(tmp_path, {name: world.scores(*world.people(f)) for name, f in drift.items()}) as wh:
        assert wh.qc().flags["message"].to_list() == []


def test_case_fractions_are_not_taken_for_units(tmp_path):
    world, cases, studies = World(3), {"A": 600, "B": 300, "C": 30}, {}
    for name, count in cases.items():
        g, liability = world.people()
        y = (liability >= np.sort(liability)[-count]).astype(float)
        logistic = world.scores(g, y).with_columns(col("u", "sd") * y.var())
        studies[name] = logistic.with_columns(case_ac=(g @ y).astype(int))
    with load(tmp_path, studies, cases) as wh:
        report = wh.qc()
    assert report.studies["cases"].to_list() == [600, 300, 30]
    assert report.studies["lambda_gc_rare"].is_null().to_list() == [False, False, True]
    assert report.flags["message"].to_list() == []


def test_strict_fails_on_a_flag(planted, rvw):
    command = "qc", "--db", planted.path, "--study", "A,B,sign"
    assert "sign, LDL: sign" in rvw(*command).stderr
    rows = rvw(*command, "--flags", "--strict", status=1).stdout.splitlines()
    assert [row.split("\t")[:3] for row in rows] == [
        ["trait", "study", "check"],
        ["LDL", "sign", "sign"],
    ]

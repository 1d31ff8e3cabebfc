"""The LD readers, on files that the tests write and on the real programs' output."""

import gzip
import struct
import tracemalloc
from dataclasses import replace

import numpy as np
import pgenlib
import pytest

from rvwarehouse.errors import InputError
from rvwarehouse.formats.ld import find_ld, open_ld, remeta_buffer
from rvwarehouse.formats.variants import variant_name
from tests.ld_files import Gene, write_bgzf, write_regenie_ld, write_remeta_ld, write_saige_ld

WRITERS = {
    "remeta": write_remeta_ld,
    "remeta4": lambda prefix, genes: write_remeta_ld(prefix, genes, float_size=4),
    "dense": write_regenie_ld,
    "sparse": lambda prefix, genes: write_regenie_ld(prefix, genes, sparse=True),
    "saige": write_saige_ld,
    "saige triangles": lambda prefix, genes: write_saige_ld(prefix, genes, "1.3.2"),
    "saige joint": lambda prefix, genes: write_saige_ld(prefix, genes, "1.3.3"),
}
GENES, BUFFER, INDEX = ".remeta.gene.ld", ".remeta.buffer.ld", ".remeta.ld.idx.gz"


def gene_of(name, genotypes, own, buffer=()):
    columns = [*own, *buffer]
    return Gene(name, [f"1:{100 + c}:A:G" for c in columns], genotypes[:, columns], len(buffer))


@pytest.fixture(scope="module")
def genes():
    rng = np.random.default_rng(1)
    genotypes = rng.binomial(2, rng.uniform(0.01, 0.3, 40), (300, 40))
    genotypes[:, [3, 31]] = genotypes[:, [30]]  # perfect LD, which the integer forms store as 0
    return [
        gene_of("G1", genotypes, range(6), [31, 30, 7, 8]),
        gene_of("G2", genotypes, range(6, 36), [2, 3, 38]),
        gene_of("G3", genotypes, [39]),
    ]


def names(block):
    return block.variants.select(variant_name()).to_series().to_list()


def matrix(block):
    assert (block.first < block.second).all()
    r = np.zeros((block.variants.height,) * 2)
    r[block.first, block.second] = r[block.second, block.first] = block.rest
    r -= np.outer(block.loadings, block.loadings)
    np.fill_diagonal(r, 1)
    return r


def assert_reads_as(prefix, genes, within):
    blocks = list(open_ld(prefix).blocks)
    assert [(b.name, names(b)) for b in blocks] == [(gene.name, gene.ids) for gene in genes]
    for block, gene in zip(blocks, genes, strict=True):
        np.testing.assert_allclose(matrix(block), gene.r, atol=within, rtol=0)
    return blocks


def rewrite(path, change):
    """Change a file's content, and pack it soundly again."""
    data = path.read_bytes()
    if path.suffix == ".txt":
        path.write_bytes(change(data))
    else:
        write_bgzf(path, change(gzip.decompress(data)))


def without_last_line(data):
    return b"".join(data.splitlines(True)[:-1])


def put(at, kind, value):
    packed = struct.pack(f"<{kind}", value)
    return lambda data: data[:at] + packed + data[at + len(packed) :]


@pytest.mark.parametrize("block_size", [0xFF00, 13, 101])
@pytest.mark.parametrize(("float_size", "within"), [(1, 0.01), (2, 2e-5), (4, 1e-7)])
def test_remeta_in_each_float_size_and_across_blocks(
    tmp_path, genes, float_size, within, block_size
):
    min_r2 = 1e-4 if float_size == 1 else 1e-9
    prefix = write_remeta_ld(tmp_path / "A", genes, float_size, min_r2, block_size)
    block = assert_reads_as(prefix, genes, within)[0]
    assert (block.coarse == ((block.second >= 6) & (float_size < 4))).all()


def test_buffer_rows_may_span_the_pieces_that_are_read(tmp_path, genes, monkeypatch):
    monkeypatch.setattr(remeta_buffer, "_RUN_BYTES", 7)
    assert_reads_as(write_remeta_ld(tmp_path / "A", genes, 4, 0), genes, 1e-7)


def test_genes_are_read_in_the_order_of_the_index(tmp_path, genes):
    prefix = write_remeta_ld(tmp_path / "A", genes, 4, 0, block_size=101)
    rewrite(tmp_path / f"A{INDEX}", lambda data: b"".join(data.splitlines(True)[::-1]))
    assert_reads_as(prefix, genes[::-1], 1e-7)


@pytest.mark.parametrize("block_size", [0xFF00, 13])
@pytest.mark.parametrize("sparse", [False, True])
def test_regenie(tmp_path, genes, sparse, block_size):
    prefix = write_regenie_ld(tmp_path / "A", genes, sparse, 0, block_size)
    assert_reads_as(prefix, genes, 1e-6)
    assert open_ld(prefix).n == 300


def test_saige_counts_the_minor_allele_and_keeps_the_means_apart(tmp_path):
    genotypes = np.zeros((50, 3), int)
    genotypes[:4, 0], genotypes[2:9, 1], genotypes[20:22, 2] = 1, 1, 2
    minor = gene_of("G", genotypes.copy(), range(3))
    minor.ids[1] = "1:101:G:A"
    genotypes[:, 1] = 2 - genotypes[:, 1]
    prefix = write_saige_ld(tmp_path / "A", [gene_of("G", genotypes, range(3))])
    (block,) = assert_reads_as(prefix, [minor], 1e-6)
    assert len(block.rest) == 1


@pytest.mark.parametrize("kind", ["saige", "saige triangles", "saige joint"])
def test_each_saige_layout_gives_the_genotypes_correlations(tmp_path, genes, kind):
    assert_reads_as(WRITERS[kind](tmp_path / "A", genes), genes, 1e-6)


def test_a_resumed_saige_run_counts_its_lines_from_zero_again(tmp_path, genes):
    for name, part in ("A", genes[:1]), ("B", genes[1:]):
        write_saige_ld(tmp_path / name, part, "1.3.3")
    for suffix, skipped in (".marker_info.txt", 1), (".LDmat.txt", 0), (".index.txt", 1):
        with (tmp_path / f"A{suffix}").open("a") as file:
            file.writelines((tmp_path / f"B{suffix}").read_text().splitlines(True)[skipped:])
    assert_reads_as(tmp_path / "A", genes, 1e-6)


@pytest.mark.parametrize("kind", ["saige triangles", "saige joint"])
def test_a_last_marker_whose_dosages_were_all_cut_is_no_truncation(tmp_path, genes, kind):
    gene = replace(genes[0], genotypes=genes[0].genotypes.astype(float))
    gene.genotypes[:, -1] = 0.9 * (np.arange(300) < 3)
    ld = open_ld(WRITERS[kind](tmp_path / "A", [gene]))
    assert [names(block) for block in ld.blocks] == [gene.ids[:-1]]
    assert list(ld.log.set_aside.values()) == [1]


def test_saige_warns_of_dosages_cut_to_whole_numbers(tmp_path, genes):
    write_saige_ld(tmp_path / "A", genes[2:])
    (tmp_path / "A_G3.txt").write_text(f"0 0 {int(0.8 * genes[2].genotypes.sum())}\n")
    ld = open_ld(tmp_path / "A")
    list(ld.blocks)
    assert "fewer alleles than MAC for 1 marker" in ld.log.warnings[0]


@pytest.mark.parametrize("kind", WRITERS)
def test_a_prefix_or_any_file_finds_the_set_and_progress_adds_up(tmp_path, genes, kind):
    prefix = WRITERS[kind](tmp_path / "A_b.chr1", genes)
    paths = find_ld(prefix)
    assert set(paths) == set(tmp_path.iterdir())
    assert all(find_ld(path) == paths for path in paths)
    assert find_ld(tmp_path / "A") is find_ld(tmp_path / "A_b.chr1_cov.txt") is None
    sizes = []
    list(open_ld(prefix, sizes.append).blocks)
    assert sum(sizes) == sum(path.stat().st_size for path in paths)
    paths[-1].unlink()
    with pytest.raises(InputError, match=f"{paths[-1].name}: no such file"):
        find_ld(prefix)


def test_a_prefix_of_two_formats_says_which_is_used(tmp_path, genes):
    ld = open_ld(write_remeta_ld(write_regenie_ld(tmp_path / "A", genes), genes))
    assert ld.format == "remeta"
    assert "using REMETA's LD" in ld.log.warnings[0]
    named = open_ld(tmp_path / "A.rg.ld")
    assert (named.format, named.log.warnings) == ("regenie", [])


@pytest.mark.parametrize("kind", ["remeta4", "dense", "sparse", "saige"])
def test_constant_and_repeated_variants_are_set_aside(tmp_path, genes, kind):
    gene = replace(genes[0], ids=genes[0].ids.copy(), genotypes=genes[0].genotypes.copy())
    gene.genotypes[:, 1], gene.ids[4] = 1, "chr1:102:a:g"
    ld = open_ld(WRITERS[kind](tmp_path / "A", [gene]))
    (block,), kept = ld.blocks, [0, 3, 5, 6, 7, 8, 9]
    assert names(block) == [gene.ids[row] for row in kept]
    np.testing.assert_allclose(matrix(block), gene.r[np.ix_(kept, kept)], atol=0.01)
    assert sorted(ld.log.set_aside.values()) == [1, 2]


def near_twins(frequency, opposite):
    """Two variants with |r| just under 1, and a third that is correlated with both."""
    rng = np.random.default_rng(2)
    one = rng.binomial(2, frequency, 20_000)
    two = one.copy()
    two[np.flatnonzero(one == 0)[0]] = 1
    return np.column_stack([one, 2 - two if opposite else two, one * (rng.random(len(one)) < 0.5)])


@pytest.mark.parametrize(
    ("layouts", "frequency", "opposite", "sign", "said"),
    [
        ([([0], [1]), ([0, 1], [])], 0.3, False, 1, "1 by the pair's exact value"),
        ([([0], [1]), ([0, 1], [])], 0.02, True, -1, None),
        ([([0, 2], [1])], 0.3, False, 1, "1 by their correlations with other"),
        ([([2], [0, 1])], 0.3, False, 1, "1 by their correlations with other"),
        ([([0, 2], [1])], 0.02, True, -1, None),
        ([([0], [1])], 0.02, False, 1, "1 only because both variants are rare"),
        ([([0], [1])], 0.3, True, -1, "Left 1 correlation at -1"),
    ],
)
def test_the_overflow_is_mended_and_a_true_minus_one_stays(
    tmp_path, layouts, frequency, opposite, sign, said
):
    genotypes = near_twins(frequency, opposite)
    genes = [gene_of(f"G{n}", genotypes, *layout) for n, layout in enumerate(layouts)]
    ld = open_ld(write_remeta_ld(tmp_path / "A", genes))
    block, *_ = ld.blocks
    i, j = (names(block).index(f"1:{pos}:A:G") for pos in (100, 101))
    assert matrix(block)[i, j] == pytest.approx(sign, abs=0.004)
    assert said in ld.log.warnings[0] if said else not ld.log.warnings


@pytest.mark.parametrize(
    ("kind", "suffix", "change", "cause"),
    [
        ("remeta", GENES, put(0, "c", b"x"), "not REMETA's"),
        ("remeta", GENES, put(13, "i", 2**31 - 1), "where its index lists 6"),
        ("remeta", GENES, put(17, "i", 2**31 - 1), "a count of 2,147,483,647 pairs"),
        ("remeta", GENES, put(17, "i", -1), "a count of -1 pairs"),
        ("remeta", GENES, put(25, "f", np.nan), "a variance is nan"),
        ("remeta", GENES, put(49, "i", 6), "outside 0 to 5"),
        ("remeta", GENES, put(49, "i", 0), "paired with itself"),
        ("remeta", GENES, lambda data: data[:61] + data[49:61] + data[73:], "listed twice"),
        ("remeta", GENES, put(57, "f", np.nan), "a correlation is nan"),
        ("remeta", GENES, put(57, "f", -1.5), "a correlation is -1.5"),
        ("remeta", GENES, lambda data: data[:-3], "cut or corrupt"),
        ("remeta", BUFFER, put(13, "i", 3), "the float size is 3"),
        ("remeta", BUFFER, put(17, "i", 9), "unknown tag 9"),
        ("remeta", BUFFER, put(29, "i", 2**31 - 1), "a count of 2,147,483,647 pairs"),
        ("remeta", BUFFER, put(33, "i", 99), "out of order"),
        ("remeta", BUFFER, lambda data: data[:-1], "stops short"),
        ("remeta4", BUFFER, put(41, "f", np.inf), "a correlation is inf"),
        ("remeta", INDEX, lambda data: data.replace(b"1:101:A:G", b"rs7"), "line 1: .*'rs7'"),
        ("remeta", INDEX, lambda data: data.replace(b"\t13\t", b"\t-13\t"), "not an offset"),
        ("remeta", INDEX, lambda data: data[:-1], "truncated"),
        ("remeta", INDEX, lambda data: b"", "no genes"),
        ("dense", ".rg.ld", put(0, "i", -4), "number of people"),
        ("dense", ".rg.ld", put(4, "c", b"x"), "neither dense nor sparse"),
        ("dense", ".rg.ld", put(17, "f", np.nan), "not a finite number"),
        ("dense", ".rg.ld", put(17, "f", 1e30), "not between -1 and 1"),
        ("sparse", ".rg.ld", lambda data: data[:-12], "no end"),
        ("saige", "_G1.txt", lambda data: data[:-2], "truncated"),
        ("saige", "_G1.txt", without_last_line, "truncated"),
        ("saige", "_G1.txt", lambda data: data.replace(b"\n1 0 ", b"\n1 0 9"), "not symmetric"),
        ("saige triangles", "_G1.txt", without_last_line, "truncated"),
        ("saige triangles", "_G3.txt", lambda data: b"", "truncated"),
        ("saige triangles", "_G1.txt", lambda data: b"0 0 1\n" + data, "listed twice"),
        ("saige joint", ".LDmat.txt", without_last_line, "ends before all of 'G3'"),
        ("saige joint", ".LDmat.txt", lambda data: data + b"0 0 1\n", "more lines"),
        ("saige joint", ".LDmat.txt", lambda data: b"10" + data[1:], "line 1: the row or column"),
        ("saige joint", ".index.txt", without_last_line, "not the markers'"),
        ("saige joint", ".index.txt", lambda data: data.replace(b" G1", b"000 G1"), "10 markers"),
        ("saige joint", ".index.txt", lambda data: data.replace(b"G1\n", b"G1\n1"), "follow"),
        ("saige", "_G3.txt", lambda data: b"0 1 4\n", "line 1: the row or column"),
        ("saige", "_G3.txt", lambda data: b"0 0 nan\n", "line 1: the value"),
        ("saige", ".marker_info.txt", lambda data: data.replace(b"G3", b"../G"), "file name"),
        ("saige", ".marker_info.txt", lambda data: data.replace(b"G3\t0", b"G3\t1"), "Index"),
    ],
)
def test_damage_is_refused_by_name(tmp_path, genes, kind, suffix, change, cause):
    prefix = WRITERS[kind](tmp_path / "A", genes)
    rewrite(tmp_path / f"A{suffix}", change)
    with pytest.raises(InputError, match=cause) as error:
        list(open_ld(prefix).blocks)
    assert error.value.path == tmp_path / f"A{suffix}"


@pytest.mark.parametrize("offset", [60_000, 5 << 16, 10**18])
def test_an_offset_outside_the_file_is_refused(tmp_path, genes, offset):
    prefix = write_remeta_ld(tmp_path / "A", genes)
    rewrite(tmp_path / f"A{INDEX}", lambda data: data.replace(b"\t13\t", b"\t%d\t" % offset))
    with pytest.raises(InputError, match=r"gene\.ld: .*no place in this file"):
        list(open_ld(prefix).blocks)


def test_a_matrix_larger_than_the_file_is_refused_before_it_is_allocated(tmp_path):
    write_bgzf(tmp_path / "A.rg.ld", struct.pack("<icii", 9, b"d", 20_000, 0))
    ids = ",".join(f"1:{pos}:A:G" for pos in range(20_000))
    write_bgzf(tmp_path / "A.rg.ld.idx.gz", f"G\t4\t{ids}\n".encode())
    tracemalloc.start()
    with pytest.raises(InputError, match="would take 800,040,000 bytes"):
        list(open_ld(tmp_path / "A").blocks)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6


@pytest.mark.parametrize("kind", WRITERS)
def test_mutated_files_are_refused_or_give_sound_blocks(tmp_path, genes, kind):
    rng = np.random.default_rng(3)
    prefix = WRITERS[kind](tmp_path / "A", [genes[0], genes[2]])
    paths, refused = find_ld(prefix), 0

    def mutate(data):
        at = rng.integers(len(data))
        return data[:at] if rng.random() < 0.2 else put(at, "B", rng.integers(256))(data)

    for _ in range(60):
        path = paths[rng.integers(len(paths))]
        sound = path.read_bytes()
        if rng.random() < 0.3:
            path.write_bytes(mutate(sound))
        else:
            rewrite(path, mutate)
        try:
            for block in open_ld(prefix).blocks:
                assert (np.abs(matrix(block)) < 1.0001).all()
                assert block.variants.is_unique().all()
        except InputError:
            refused += 1
        path.write_bytes(sound)
    assert refused > 20


def cohort_genotypes(folder, cohort):
    lines = (folder / f"{cohort}.pvar").read_text().splitlines()
    ids = [line.split("\t")[2] for line in lines if not line.startswith("#")]
    with pgenlib.PgenReader(bytes(folder / f"{cohort}.pgen")) as reader:
        calls = np.empty((len(ids), reader.get_raw_sample_ct()), np.int8)
        reader.read_range(0, len(ids), calls)
    return dict(zip(ids, np.ma.masked_less(calls, 0).astype(float), strict=True))


@pytest.mark.parametrize("cohort", ["A", "B"])
@pytest.mark.parametrize(
    ("kind", "within"), [("", 4e-3), (".f2", 4e-5), (".f4", 2e-5), (".nobuffer", 2e-5)]
)
def test_remetas_own_files_give_the_genotypes_correlations(cases, cohort, kind, within):
    genotypes = cohort_genotypes(cases / "remeta/genotypes", cohort)
    ld = open_ld(cases / f"remeta/ld/{cohort}{kind}")
    for block in ld.blocks:
        rows = [genotypes[name] for name in names(block)]
        r = np.corrcoef([row.filled(row.sum() / len(row)) for row in rows])
        np.testing.assert_allclose(matrix(block), np.where(r**2 < 1e-4, 0, r), atol=within, rtol=0)
    assert bool(ld.log.warnings) == (cohort == "B" and kind in ("", ".f2"))


@pytest.mark.parametrize("kind", ["dense", "sparse"])
def test_regenies_own_files_give_the_correlations_given_the_covariates(cases, kind):
    genotypes = cohort_genotypes(cases / "remeta/genotypes", "A")
    people = np.genfromtxt(cases / "remeta/genotypes/A.pheno.tsv.gz", names=True)
    basis = np.linalg.qr(np.column_stack([np.ones(len(people)), people["age"], people["sex"]]))[0]
    for block in open_ld(cases / f"remeta/ld/A.{kind}_QT").blocks:
        g = np.array([genotypes[name].filled(genotypes[name].mean()) for name in names(block)])
        r = np.corrcoef(g - g @ basis @ basis.T)
        expected = np.where((kind == "sparse") & (np.abs(r) < 0.01), 0, r)
        np.testing.assert_allclose(matrix(block), expected, atol=1e-6, rtol=0)


def test_saiges_own_files_give_correlation_matrices(cases):
    ld = open_ld(cases / "saige/LDmat")
    blocks = list(ld.blocks)
    assert (ld.n, [block.variants.height for block in blocks]) == (5000, [49, 1, 43])
    assert all(np.linalg.eigvalsh(matrix(block))[0] > -1e-6 for block in blocks)
    cells = np.loadtxt(cases / "saige/LDmat_GENE1.txt", int)
    products = np.zeros((49, 49))
    products[cells[:, 0], cells[:, 1]] = cells[:, 2]
    mac = np.loadtxt(cases / "saige/LDmat.marker_info.txt", skiprows=1, usecols=4)[:49]
    v = products - np.outer(mac, mac) / 5000
    r = v / np.sqrt(np.outer(v.diagonal(), v.diagonal()))
    np.testing.assert_allclose(matrix(blocks[0]), r, atol=1e-6, rtol=0)

"""The views and macros that need no Python."""

import gzip

import mpmath
import numpy as np
import pytest

from rvwarehouse.formats.consequences import LOSS_OF_FUNCTION, SEVERITY
from tests.analysis.individuals import gather


def file_covariances(path, n):
    """{(pos1, pos2): V} as the file prints it, leaving out positions with several variants."""
    with gzip.open(path, "rt") as lines:
        rows = [line.split() for line in lines if line.startswith("1\t")]
    return {
        (int(pos), int(other)): n * float(value)
        for _, pos, others, values in rows
        for other, value in zip(
            others.strip(",").split(","), values.strip(",").split(","), strict=True
        )
    }


def test_rebuilt_covariances_are_the_files(loaded, consortium):
    cohort = consortium.cohorts[1]
    v = file_covariances(loaded.path.with_name("B.LDL.singlevar.cov.txt.gz"), cohort.n)
    expected = {
        (f"1:{i}:A:G", f"1:{j}:A:G"): value / np.sqrt(v[i, i] * v[j, j])
        for (i, j), value in v.items()
        if i != j
    }
    assert len(expected) > 50
    variants = sorted({variant for pair in expected for variant in pair})
    block = loaded.block("LDL", variants, study="B", min_hwe_p=0)
    sd = dict(zip(variants, np.sqrt(np.diag(block.v)), strict=True))
    at = variants.index
    in_block = {(i, j): block.v[at(i), at(j)] / sd[i] / sd[j] for i, j in expected}
    assert in_block == pytest.approx(expected, rel=0, abs=2e-6)

    rows = loaded.sql("""
        select variant1, variant2, v, r from covariances
        where study = 'B' and trait = 'LDL' and variant1 like '1:%'
    """).rows()
    assert len(rows) == len(expected)
    assert {(i, j): r for i, j, _, r in rows} == pytest.approx(expected, rel=0, abs=2e-6)
    from_v = {(i, j): value / sd[i] / sd[j] for i, j, value, _ in rows}
    assert from_v == pytest.approx(expected, rel=0, abs=2e-6)


def test_the_covariances_view_follows_swapped_alleles(consortium, tmp_path):
    swapped = frozenset(consortium.genes["PLAIN"][1::2])
    with consortium.changed("B", swapped=swapped).load(tmp_path) as wh:
        rows = wh.sql("from covariances where study = 'B' and trait = 'LDL'")
    variants = sorted({*rows["variant1"], *rows["variant2"]})
    people = gather(consortium.cohorts[1:2], "LDL", variants, min_call_rate=0, min_hwe_p=0)
    x = dict(zip(variants, people.x, strict=True))
    expected = [x[i] @ x[j] for i, j in rows.select("variant1", "variant2").rows()]
    assert rows["v"].to_list() == pytest.approx(expected, rel=1e-4, abs=1e-5)


def test_the_normal_tail_at_any_depth(loaded):
    zs = [0.0, *np.linspace(-40, 40, 400).tolist(), *np.geomspace(1e-14, 1e6, 200).tolist()]
    found = loaded.sql("select normal_mlog10p(z) as m from unnest($z) as depths(z)", {"z": zs})["m"]
    with mpmath.workdps(40):
        expected = [float(-mpmath.log10(mpmath.erfc(abs(z) / mpmath.sqrt(2)))) for z in zs]
    assert found.to_list() == pytest.approx(expected, rel=1e-12, abs=1e-10)
    assert found.min() >= 0
    edges = loaded.sql("select normal_mlog10p(null::double), normal_mlog10p('inf'::double)")
    assert edges.row() == (None, np.inf)
    assert loaded.sql("select normal_mlog10p(1000000)").item() == pytest.approx(expected[-1])


@pytest.mark.parametrize("max_maf", [0.01, 0.05, 0.5])
def test_group_variants_are_the_members_tested(loaded, consortium, max_maf):
    members = loaded.sql(f"from group_variants('LDL', 'nonsynonymous', {max_maf})")
    rows = loaded.test(all=True, trait="LDL", test="burden", max_maf=max_maf)
    assert set(rows["gene"]) == set(consortium.genes)
    for gene, size, mac in rows.select("gene", "n_variants", "mac").rows():
        own = members.filter(gene=gene)
        people = gather(consortium.cohorts, "LDL", consortium.genes[gene]).group(max_maf)
        assert sorted(own["variant"]) == sorted(people.variants)
        assert (own.height, own["mac"].sum()) == (size, mac or 0)


def test_the_frequency_views_hold_singles_rows(loaded):
    single = loaded.single()
    for view, cutoff in {"rare_variants": 0.01, "low_frequency_variants": 0.05}.items():
        expected = single.filter(single["maf"].is_between(0, cutoff, closed="right"))
        found = loaded.sql(f"select trait, variant, mac from {view}")
        assert sorted(found.rows()) == sorted(expected.select(found.columns).rows())


def test_the_readers_and_the_views_agree_on_loss_of_function(loaded):
    lof = loaded.sql("from unnest($1) as t(term) where internal.is_lof_term(term)", [SEVERITY])
    assert set(lof["term"]) == set(LOSS_OF_FUNCTION)

"""A small study with every difficulty, made from individuals and written as a bundle."""

import json
from dataclasses import dataclass

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from rvwarehouse.formats.bundle import bundle_writer, metadata
from rvwarehouse.formats.sparse import encode
from rvwarehouse.formats.summary import SCORE_SCHEMA, StudyHeader

N, WINDOW = 400, 350
# Position, REF, ALT and frequency. Three share a position, two do not vary, and one is common.
SITES = [
    (100, "A", "G", 0.01), (200, "C", "T", 0.0), (300, "A", "T", 0.02), (300, "A", "C", 0.03),
    (300, "AT", "A", 0.008), (400, "G", "A", 0.4), (500, "T", "C", 0.98), (600, "C", "G", 0.01),
    (700, "G", "T", 0.0),
]  # fmt: skip
START = {"1": 0, "2": 0, "X": 5_000_000}  # chromosome 2 has dosages


@dataclass
class Study:
    header: StudyHeader
    scores: dict  # chromosome -> frame
    v: dict  # chromosome -> all of V
    loadings: dict

    def chunk(self, chrom, start=0, stop=None):
        pos, v = self.scores[chrom]["pos"].to_numpy(), self.v[chrom]
        varies = np.diag(v) > 0
        own = np.flatnonzero(varies)
        own = own[(own >= start) & (own < (stop or len(pos)))]
        reach = np.searchsorted(pos, pos[own] + WINDOW, side="right") - 1
        pairs = [(i, j) for i, last in zip(own, reach, strict=True) for j in range(i + 1, last + 1)]
        first, second = np.array([p for p in pairs if varies[p[1]]], dtype=int).reshape(-1, 2).T
        r = v[first, second] / np.sqrt(v[first, first] * v[second, second])
        return encode(own, reach, self.loadings[chrom], first, second, r)

    def write(self, path, trait="LDL", chroms=START, step=4):
        with bundle_writer(path, self.header, trait) as writer:
            for chrom in chroms:
                for start in range(0, len(SITES), step):
                    scores = self.scores[chrom].slice(start, step)
                    writer.add(scores, self.chunk(chrom, start, start + step))
        return path


def simulate(seed=0, binary=False, swapped=()):
    """Two covariates and an intercept are projected out, so the low-rank term has rank 3."""
    rng = np.random.default_rng(seed)
    is_case = rng.random(N) < 0.3
    y = is_case.astype(float) if binary else rng.normal(size=N)
    basis = np.linalg.qr(np.c_[np.ones(N), rng.normal(size=(N, 2))])[0]
    residual = y - basis @ (basis.T @ y)
    s2 = residual.var()
    if binary:
        header = StudyHeader("rvwarehouse", "1", N, "binary", int(is_case.sum()))
    else:
        header = StudyHeader("rvwarehouse", "1", N, residual_mean=0.0, residual_variance=s2)
    study = Study(header, {}, {}, {})
    for chrom, start in START.items():
        ploidy = np.where((np.arange(N) % 2 == 0) & (chrom == "X"), 1, 2)
        rows, genotypes = [], []
        for index, (pos, ref, alt, frequency) in enumerate(SITES):
            g = rng.binomial(ploidy, frequency).astype(float)
            if chrom == "2":
                g = np.where(g == 1, rng.uniform(0.8, 1.2, N).round(3), g)
            if index in swapped:
                ref, alt, g = alt, ref, ploidy - g
            has_calls = chrom != "2"
            call_rate = 0.9 if index == 7 and has_calls else 1.0  # fails QC
            rows.append(
                {"chrom": chrom, "pos": start + pos, "ref": ref, "alt": alt, "n": N}
                | {"ac": g.sum(), "an": ploidy.sum(), "call_rate": call_rate}
                | {"rsid": f"rs{pos}" if chrom == "1" and pos != 300 else None}
                | ({"n_hom": (g == ploidy).sum(), "hwe_p": 0.5} if has_calls else {})
                | (
                    {"case_ac": g[is_case].sum(), "case_an": ploidy[is_case].sum()}
                    if binary
                    else {}
                )
            )
            genotypes.append(g * 2 / ploidy)
        g = np.array(genotypes)
        g[g.std(axis=1) == 0] = 0
        scale = s2 if binary else 1 / s2
        explained = g @ basis * np.sqrt(scale)
        study.v[chrom] = v = g @ g.T * scale - explained @ explained.T
        sd = np.sqrt(np.diag(v))
        study.loadings[chrom] = (explained / np.where(sd > 0, sd, 1)[:, None]).astype(np.float32)
        study.scores[chrom] = pl.DataFrame(rows, SCORE_SCHEMA).with_columns(
            u=g @ residual * (1 if binary else 1 / s2), v=np.diag(v).copy()
        )
    return study


def rewrite(path, change=lambda table: table, version=b"1", **fields):
    """Edit a bundle as another program might, leaving its checksums right."""
    header = json.loads(pq.read_metadata(path).metadata[metadata.HEADER_KEY])
    table = change(pq.read_table(path))
    header |= {"columns": table.column_names, "n_variants": len(table)} | fields
    text = json.dumps(header).encode()
    keys = (metadata.VERSION_KEY, metadata.HEADER_KEY, metadata.CHECKSUM_KEY)
    described = dict(zip(keys, (version, text, metadata.checksum(text)), strict=True))
    pq.write_table(table.replace_schema_metadata(described), path)


def cell(row, **values):
    def change(table):
        rows = table.to_pylist()
        rows[row] |= values
        return pa.Table.from_pylist(rows, table.schema)

    return change

"""A bundle's name and columns. Released files are never rewritten, so nothing here may change.

The names are spelled out, and not taken from `SCORE_SCHEMA`, to keep them from drifting with it.
"""

from pathlib import Path

import pyarrow as pa

from rvwarehouse.formats.summary import check_trait_name

SUFFIX = ".rvw.parquet"

REQUIRED_SCORES = {
    "chrom": pa.string(),
    "pos": pa.int32(),
    "ref": pa.string(),
    "alt": pa.string(),
    "n": pa.int32(),
    "ac": pa.float64(),
    "an": pa.float64(),
    "u": pa.float64(),
    "v": pa.float64(),
}
# A column that is left out is unknown throughout.
OPTIONAL_SCORES = {
    "rsid": pa.string(),
    "call_rate": pa.float64(),
    "hwe_p": pa.float64(),
    "n_hom": pa.int32(),
    "case_ac": pa.float64(),
    "case_an": pa.float64(),
    "case_hom": pa.int32(),
    "fitted_beta": pa.float64(),
    "fitted_se": pa.float64(),
    "correction": pa.string(),
}
SCORES = REQUIRED_SCORES | OPTIONAL_SCORES
# All null for a variant with no covariances.
COVARIANCES = {
    "reach": pa.int32(),  # covariances are known with this many of the rows that follow
    "loadings": pa.list_(pa.float32()),
    "pair_steps": pa.list_(pa.int32()),  # rows from the last partner, or at first from this row
    "pair_rests": pa.list_(pa.int32()),
}
SCHEMA = pa.schema(SCORES | COVARIANCES)


def bundle_path(prefix: Path, trait: str) -> Path:
    """The bundle of a study's trait."""
    check_trait_name(trait)
    return Path(f"{prefix}.{trait}{SUFFIX}")

"""Write the files of a new format, once, at its release: python -m tests.released.make"""

import gzip
import os
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path
from unittest import mock

from rvwarehouse import Warehouse
from rvwarehouse.store import schema
from tests import bundles
from tests.released.files import FOLDER, SCAN, answers_of_bundle, answers_of_warehouse
from tests.store.test_shared_ld import IDS, Biobank


def written(name, *lines):
    Path(name).write_text("".join(f"{line}\n" for line in lines).replace(" ", "\t"))
    return name


def fill(wh):
    bank = Biobank(Path())
    wh.ingest(bank.scores("LDL"), cov=bank.ld, study="Biobank", trait="LDL")
    wh.ingest(bundles.simulate(0).write(Path("ldl.rvw.parquet"), chroms="1"), study="Cohort")
    for seed, study in enumerate(["Cohort", "Clinic"], 1):
        cases = bundles.simulate(seed, binary=True, swapped=[3] if seed == 2 else ())
        wh.ingest(cases.write(Path(f"{study}.rvw.parquet"), "CAD", chroms="1"), study=study)
    genes = {f"1:{pos}:{ref}:{alt}": "G0" for pos, ref, alt, _ in bundles.SITES}
    genes |= {variant: f"G{1 + i // 4}" for i, variant in enumerate(IDS[:8])}
    terms = ["missense_variant", "stop_gained"]
    rows = (f"{v} {gene} {terms[i % 2]}" for i, (v, gene) in enumerate(genes.items()))
    wh.annotate(written("genes.tsv", "variant gene consequence", *rows))
    rows = (f"{variant} {1 + i % 5}" for i, variant in enumerate(genes))
    wh.annotate(written("harm.tsv", "variant harm", *rows))
    wh.add_mask("harmful", where="harm > 2")
    wh.add_mask("weighted", sql="select gene, variant, harm as weight from annotations")
    wh.add_mask("listed", group_file=written("groups.txt", f"G1 {' '.join(IDS[:3])}"))
    wh.add_mask("pathways", gene_sets=written("sets.gmt", "Lipids about G1 G2"))
    wh.add_mask("windows", window=1000)
    wh.test(**SCAN, mask="lof", save="first")


def main():
    out = FOLDER / f"format_{schema.latest_format()}"
    out.mkdir()
    with (
        tempfile.TemporaryDirectory() as folder,
        chdir(folder),
        mock.patch.dict(os.environ, XDG_STATE_HOME=folder),
        mock.patch.object(Path, "absolute", lambda path: path),  # so that no folder is remembered
    ):
        with Warehouse("warehouse.duckdb") as wh, Warehouse("of_bundle.duckdb") as empty:
            fill(wh)
            answers = answers_of_warehouse(wh) | answers_of_bundle(empty, "ldl.rvw.parquet")
        packed = gzip.compress(Path("warehouse.duckdb").read_bytes(), mtime=0)
        (out / "warehouse.duckdb.gz").write_bytes(packed)
        shutil.copy("ldl.rvw.parquet", out / "bundle.rvw.parquet")
    for name, rows in answers.items():
        rows.write_csv(out / f"{name}.tsv", separator="\t")


if __name__ == "__main__":
    main()

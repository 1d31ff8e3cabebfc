"""The files of each released format, and the questions whose answers are kept with them."""

import gzip
from pathlib import Path

FOLDER = Path(__file__).parent
FORMATS = sorted(path.name for path in FOLDER.glob("format_*"))
SCAN = {"all": True, "max_maf": 0.05, "test": ["burden", "skat", "vt"]}


def unpacked(folder, name="format_1"):
    path = folder / "warehouse.duckdb"
    path.write_bytes(gzip.decompress((FOLDER / name / "warehouse.duckdb.gz").read_bytes()))
    return path


def answers_of_warehouse(wh):
    return {
        "tests": wh.test(**SCAN),
        "single": wh.single(region="1"),
        "masks": wh.sql("from mask_variants order by all"),
        "run": wh.show_run("first").rows,
    }


def answers_of_bundle(wh, bundle):
    wh.ingest(bundle, study="A")
    return {"bundle": wh.test(region="1:100-700", max_maf=0.05, test=SCAN["test"])}

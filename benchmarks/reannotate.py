"""What it costs to replace the annotations and add a mask, against the ingest, in CPU time.

Give it a folder of S*.score.txt.gz, their covariance files, and annotations.tsv.
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import cpu_seconds
from rvwarehouse import Warehouse

MOST_OF_INGEST = 0.1
MASK = "is_lof or consequence = 'missense_variant'"


def main(folder: Path) -> int:
    scores, annotations = sorted(folder.glob("S*.score.txt.gz")), folder / "annotations.tsv"
    with tempfile.TemporaryDirectory() as scratch, Warehouse(Path(scratch) / "w.duckdb") as wh:
        ingest = cpu_seconds(
            lambda: [wh.ingest(file, study=file.name.split(".")[0], trait="T") for file in scores]
        )
        wh.annotate(annotations)
        replace = cpu_seconds(lambda: wh.annotate(annotations, replace=True))
        mask = cpu_seconds(lambda: wh.add_mask("damaging", where=MASK))
    share = (replace + mask) / ingest
    print(f"ingest of {len(scores)} studies    {ingest:6.2f} s")
    print(f"replace annotations    {replace:6.2f} s")
    print(f"add a mask             {mask:6.2f} s")
    print(f"share of the ingest    {share:6.3f} (at most {MOST_OF_INGEST})")
    return int(share > MOST_OF_INGEST)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))

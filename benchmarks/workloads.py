"""A folder of RAREMETALWORKER files, with annotations and RAREMETAL's lists and group file."""

import gzip
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import polars as pl
import pysam

# The analysis that every program is given. The mask has the members of `group.file`.
TRAIT, MASK, TESTS = "LDL", "nonsynonymous", ("burden", "skat", "vt")
MAX_MAF, MIN_CALL_RATE, MIN_HWE_P = 0.05, 0.95, 1e-5


@dataclass(frozen=True)
class Workload:
    name: str
    folder: Path
    most_studies: int | None = None

    @property
    def scores(self) -> list[Path]:
        return self._listed("summaryfiles")

    @property
    def covariances(self) -> list[Path]:
        return self._listed("covfiles")

    @property
    def annotations(self) -> Path:
        return self.folder / "annotations.tsv"

    @property
    def group_file(self) -> Path:
        return self.folder / "group.file"

    @cached_property
    def groups(self) -> dict[str, list[str]]:
        lines = map(str.split, self.group_file.read_text().splitlines())
        return {gene: variants for gene, *variants in lines}

    @cached_property
    def genes(self) -> list[str]:
        """In genome order, with those that have no group."""
        genes = pl.read_csv(self.annotations, separator="\t", columns=["gene"])["gene"]
        return genes.unique(maintain_order=True).to_list()

    @property
    def people(self) -> int:
        first_rows = (next(pysam.TabixFile(str(path)).fetch()) for path in self.scores)
        return sum(int(row.split("\t")[4]) for row in first_rows)

    @property
    def bytes(self) -> int:
        return sum(path.stat().st_size for path in self.scores + self.covariances)

    def write_lists(self, folder: Path) -> tuple[Path, Path]:
        lists = folder / "summaryfiles", folder / "covfiles"
        for file, paths in zip(lists, (self.scores, self.covariances), strict=True):
            file.write_text("".join(f"{path}\n" for path in paths))
        return lists

    def _listed(self, name: str) -> list[Path]:
        lines = (self.folder / name).read_text().splitlines()
        return [self.folder / line for line in lines[: self.most_studies]]


def first_genes(whole: Workload, count: int, folder: Path) -> Workload:
    """The same files, ending with the last variant of so many genes."""
    folder.mkdir(parents=True, exist_ok=True)
    part = Workload(f"{whole.name}-first-{count}", folder)
    sites = pl.read_csv(whole.annotations, separator="\t", schema_overrides={"chrom": pl.String})
    genes = set(whole.genes[:count])
    sites = sites.filter(pl.col("gene").is_in(genes))
    sites.write_csv(part.annotations, separator="\t")
    with whole.group_file.open() as lines:
        part.group_file.write_text("".join(islice(lines, len(genes & whole.groups.keys()))))
    ends = dict(sites.group_by("chrom").agg(pl.col("pos").max()).iter_rows())
    for name, paths in (("summaryfiles", whole.scores), ("covfiles", whole.covariances)):
        for path in paths:
            with (folder / path.stem).open("w") as text:
                text.writelines(_lines_up_to(path, ends, windows=name == "covfiles"))
            compress(folder / path.stem)
        (folder / name).write_text("".join(f"{path.name}\n" for path in paths))
    return part


def compress(text: Path) -> None:
    """Replace a file by what `bgzip` and `tabix` make of it."""
    pysam.tabix_index(str(text), force=True, seq_col=0, start_col=1, end_col=1)


def _lines_up_to(path: Path, ends: dict[str, int], windows: bool) -> Iterator[str]:
    with gzip.open(path, "rt") as lines:
        for line in lines:
            if line.startswith("#"):
                yield line
                continue
            chrom, pos, *rest = line.rstrip("\n").split("\t")
            if int(pos) > ends.get(chrom, 0):
                return
            if windows:
                lists = [cell.rstrip(",").split(",") for cell in rest]
                kept = bisect_right(lists[0], ends[chrom], key=int)
                rest = [",".join(items[:kept]) + "," for items in lists]
            yield "\t".join([chrom, pos, *rest]) + "\n"

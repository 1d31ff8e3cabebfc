"""A reference genome in FASTA, indexed without writing beside it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import BGZF_END, is_bgzf, is_gzip, read_blocks
from rvwarehouse.formats.variants import canonical_chrom


class Genome:
    """Bases by canonical chromosome, whatever the file calls it."""

    def __init__(self, indexable: Path) -> None:
        import pysam

        self.path = indexable
        self._fasta = pysam.FastaFile(str(indexable))
        names = pl.Series("name", self._fasta.references, pl.String).to_frame()
        self.contigs: dict[str, str] = dict(
            names.select(canonical_chrom(pl.col("name")).alias("chrom"), "name").iter_rows()
        )

    def bases(self, chrom: str, start: int, length: int) -> str | None:
        """The bases from `start` (from 1), or None if the genome does not reach there."""
        if chrom not in self.contigs or start < 1:
            return None
        found = self._fasta.fetch(self.contigs[chrom], start - 1, start - 1 + length)
        return found.upper() if len(found) == length else None

    def close(self) -> None:
        self._fasta.close()


def check_fasta(path: Path) -> None:
    if not next(read_blocks(path, peek=True), b"").startswith(b">"):
        raise InputError(path, "this is not a FASTA file, which starts with '>'")


@contextmanager
def open_genome(path: Path) -> Iterator[Genome]:
    check_fasta(path)
    with TemporaryDirectory(prefix="rvw-") as folder:
        try:
            genome = Genome(_indexable(path, Path(folder, "genome.fa")))
        except (OSError, ValueError) as error:
            cause = f"cannot be indexed in {folder}; are its lines of one length? ({error})"
            raise InputError(path, cause) from error
        try:
            yield genome
        finally:
            genome.close()


def _indexable(path: Path, stand_in: Path) -> Path:
    """A link to the file and its indexes, or a plain copy if gzip bars random access."""
    with path.open("rb") as file:
        start = file.read(len(BGZF_END))
    if is_gzip(start) and not is_bgzf(start):
        with stand_in.open("wb") as plain:
            plain.writelines(read_blocks(path))
        return stand_in
    stand_in.symlink_to(path.resolve())
    suffixes = [".fai", ".gzi"] if is_bgzf(start) else [".fai"]
    indexes = {suffix: Path(f"{path}{suffix}") for suffix in suffixes}
    changed = path.stat().st_mtime
    if all(index.is_file() and index.stat().st_mtime >= changed for index in indexes.values()):
        for suffix, index in indexes.items():
            Path(f"{stand_in}{suffix}").symlink_to(index.resolve())
    return stand_in

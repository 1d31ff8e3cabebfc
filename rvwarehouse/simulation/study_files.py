"""Each simulated study's files: its genotypes and traits, or the summaries that it would share."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import chain, starmap
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse import progress
from rvwarehouse.arrays import Floats
from rvwarehouse.errors import RvwError
from rvwarehouse.formats.atomic import atomic_path
from rvwarehouse.formats.bgzipped import indexed_file
from rvwarehouse.formats.variants import ALLELE_COLUMNS
from rvwarehouse.simulation.populations import Gene, study_slices
from rvwarehouse.study.fitting import fit
from rvwarehouse.study.genotypes import chunks_from_calls
from rvwarehouse.study.summaries import write_summaries
from rvwarehouse.study.window import DEFAULT_COV_WINDOW

Write = Literal["summaries", "bundles", "genotypes"]
Traits = Mapping[str, Floats]
Block = tuple[pl.DataFrame, NDArray[np.int8]]  # sites, and their calls: (variants, people)

_CALLS = np.array([b"\t0/0", b"\t0/1", b"\t1/1"])
_FIXED_COLUMNS = ("#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT")


def write_studies(
    folder: Path,
    genes: Sequence[Gene],
    sites: Sequence[pl.DataFrame],
    sizes: Sequence[int],
    traits: Traits,
    write: Write,
) -> pl.DataFrame:
    """Write into the folder `studies`, and list the files by their paths from `folder`."""
    _make_folder(folder / "studies")
    chromosomes = pl.concat(sites)["chrom"].unique(maintain_order=True)
    rows = []
    with progress.bar("Writing studies", len(sizes)) as advance:
        for number, people in enumerate(study_slices(sizes), 1):
            study = f"STUDY{number}"
            prefix, blocks = folder / "studies" / study, _seen_by(people, genes, sites)
            own = {trait: values[people] for trait, values in traits.items()}
            if write == "genotypes":
                ids = [f"{study}_{person + 1}" for person in range(sizes[number - 1])]
                vcf = _write_vcf(prefix.with_suffix(".vcf.gz"), ids, chromosomes, blocks)
                pheno = write_table(
                    prefix.with_suffix(".pheno.tsv"), pl.DataFrame({"IID": ids, **own})
                )
                rows.append({"study": study, **_relative(folder, vcf=vcf, pheno=pheno)})
            else:
                for trait, files in _summarize(prefix, blocks, own, bundle=write == "bundles"):
                    named = _relative(folder, **dict(zip(("score", "cov"), files, strict=False)))
                    rows.append({"study": study, "trait": trait, **named, "absent": "reference"})
            advance(1)
    return pl.DataFrame(rows)


def _seen_by(
    people: slice, genes: Sequence[Gene], sites: Sequence[pl.DataFrame]
) -> Iterator[Block]:
    """Like a sequenced study, it lists only the variants that its people carry."""
    for gene, own in zip(genes, sites, strict=True):
        calls = gene.genotypes[:, people]
        seen = np.diff(calls.indptr) > 0
        yield own.filter(seen), calls[seen].toarray()


def _summarize(
    prefix: Path, blocks: Iterator[Block], traits: Traits, *, bundle: bool
) -> Iterator[tuple[str, Sequence[Path]]]:
    models = [fit(trait, values) for trait, values in traits.items()]
    files = write_summaries(
        chain.from_iterable(starmap(chunks_from_calls, blocks)),
        models,
        prefix,
        sex=np.zeros(len(models[0].people), np.intp),
        build=None,
        cov_window=DEFAULT_COV_WINDOW,
        bundle=bundle,
    ).files
    each = len(files) // len(traits)
    for index, trait in enumerate(traits):
        yield trait, files[index * each : (index + 1) * each]


def _relative(folder: Path, **paths: Path) -> dict[str, str]:
    return {column: path.relative_to(folder).as_posix() for column, path in paths.items()}


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True)
    except OSError as error:
        raise RvwError(f"Cannot write {folder}: {error.strerror}") from error


def _write_vcf(
    path: Path, people: Sequence[str], chromosomes: Iterable[str], blocks: Iterable[Block]
) -> Path:
    """Bgzipped, with a tabix index beside it."""
    header = [
        "##fileformat=VCFv4.2",
        "##source=rvw simulate: no real person or variant",
        *(f"##contig=<ID={chrom}>" for chrom in chromosomes),
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
        "\t".join([*_FIXED_COLUMNS, *people]),
    ]
    with ExitStack() as publish, indexed_file(path, publish, is_vcf=True) as write:
        write("\n".join([*header, ""]))
        for sites, calls in blocks:
            alleles = sites.select(ALLELE_COLUMNS).rows()
            for (chrom, pos, ref, alt), row in zip(alleles, calls, strict=True):
                genotypes = _CALLS[row].tobytes().decode()
                write(f"{chrom}\t{pos}\t.\t{ref}\t{alt}\t.\tPASS\t.\tGT{genotypes}\n")
    return path


def write_table(path: Path, table: pl.DataFrame) -> Path:
    with atomic_path(path) as temporary:
        table.write_csv(temporary, separator="\t", null_value="NA")
    return path

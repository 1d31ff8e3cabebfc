"""Loading annotations, and exporting the sites for an annotator."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rvwarehouse.analysis.requests import Names, several
from rvwarehouse.api.base import WarehouseFile
from rvwarehouse.errors import UsageError, WarehouseError
from rvwarehouse.formats.build_names import genome_build
from rvwarehouse.formats.variants import ALLELE_COLUMNS
from rvwarehouse.paths import File
from rvwarehouse.store.annotations import refreshing, sources
from rvwarehouse.store.annotations.recipe import TRANSCRIPTS, Recipe
from rvwarehouse.store.ingest import sites


@dataclass(frozen=True)
class SitesReport:
    """What a sites-only VCF holds."""

    n_variants: int
    n_contested: int  # studies differ on which allele is REF, so it may not be the genome's


class Annotations(WarehouseFile):
    def annotate(
        self,
        file: File | Sequence[File] = (),
        *,
        source: str | None = None,
        replace: bool = False,
        transcripts: str = "all",
        build: str | None = None,
        fasta: File | None = None,
        gff: File | None = None,
        columns: Names = None,
    ) -> sources.AnnotationReport:
        """Load files of one kind as a source, named after the first unless `source` is given.

        With `gff` and `fasta` in place of files, the studies' variants are annotated from that
        gene model. A failure leaves the warehouse as it was.
        """
        files = [file] if isinstance(file, str | os.PathLike) else list(file)
        if bool(files) == bool(gff):
            raise UsageError("Give either annotation files, or --gff with --fasta, or --refresh.")
        if gff and (not fasta or columns):
            raise UsageError("--gff needs --fasta, the genome, and takes no --columns.")
        if transcripts not in TRANSCRIPTS:
            raise UsageError(f"--transcripts is {', '.join(TRANSCRIPTS)}, not '{transcripts}'.")
        recipe = Recipe(
            files=tuple(dict.fromkeys(os.fspath(x) for x in ([gff] if gff else files))),
            is_gene_model=bool(gff),
            transcripts=transcripts,
            build=genome_build(build) if build else None,
            fasta=os.fspath(fasta) if fasta else None,
            columns=tuple(several(columns)),
        )
        with self._file.change(create=True) as session:
            name = source or recipe.default_name
            return sources.load_source(session, recipe, source=name, replace=replace)

    def refresh_annotations(self, source: Names = None) -> refreshing.RefreshReport:
        """Read sources again, as they were loaded, for the variants of later studies.

        A source whose file is gone or changed stays as it is, and is in the report's `failed`.
        """
        with self._file.change() as session:
            return refreshing.refresh(session, several(source))

    def export_sites(self, out: File | None = None, *, chr_prefix: bool = False) -> SitesReport:
        """Write the studies' variants as a sites-only VCF, to stdout if there is no `out`."""
        from rvwarehouse.formats.sites_vcf import write_sites_vcf

        studied = sites.studied(self._file.reader())
        path = None if out is None else Path(out).expanduser()
        if studied.is_empty():
            raise WarehouseError("There are no sites yet. Load studies with `rvw ingest`.")
        with self._file.guarding_outputs():
            write_sites_vcf(studied.select(ALLELE_COLUMNS), path, chr_prefix)
        return SitesReport(len(studied), int(studied["contested"].sum()))

"""Defining masks."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from rvwarehouse.analysis.requests import several
from rvwarehouse.api.base import WarehouseFile
from rvwarehouse.errors import UsageError
from rvwarehouse.formats.groups import writers
from rvwarehouse.paths import File
from rvwarehouse.store import names
from rvwarehouse.store.masks import advice, definitions, exporting, regenie_masks, user_masks


@dataclass(frozen=True)
class MaskExport:
    """What was written for another program."""

    files: list[Path]
    n_genes: int
    n_variants: int
    warnings: list[str]


class Masks(WarehouseFile):
    def add_mask(
        self,
        name: str,
        *,
        where: str | None = None,
        weight: str | None = None,
        sql: str | None = None,
        group_file: File | None = None,
        label: str | Sequence[str] | None = None,
        gene_sets: File | None = None,
        window: int | None = None,
        step: int | None = None,
        replace: bool = False,
    ) -> user_masks.MaskReport:
        """Define a mask by a condition, a query, a group file, gene sets or sliding windows."""
        ways = 4 - [sql, group_file, gene_sets, window].count(None)
        stands_alone = sql is not None or group_file is not None
        if ways > 1 or (where is None and not ways) or (where is not None and stands_alone):
            raise UsageError(
                "Give exactly one of --where, --sql, --group-file, --regenie, --gene-sets and "
                "--window. The last two may take a --where."
            )
        if weight is not None and stands_alone:
            raise UsageError("--weight goes with --where. With --sql, select a column `weight`.")
        if label and group_file is None:
            raise UsageError("--label goes with --group-file.")
        if step is not None and window is None:
            raise UsageError("--step goes with --window.")
        with self._file.change(create=group_file is not None) as session:
            user_masks.make_room(session, name, replace)
            if sql is not None:
                made = definitions.from_sql(session, sql)
            elif group_file is not None:
                made = definitions.from_group_file(session, name, Path(group_file), several(label))
            elif gene_sets is not None:
                made = definitions.from_gene_sets(session, name, Path(gene_sets), where, weight)
            elif window is not None:
                made = definitions.from_windows(session, window, step, where, weight)
            elif where is not None:
                made = definitions.from_where(session, where, weight)
            report = user_masks.add(session, name, made)
        advised = advice.advise(self._file.reader(), name)
        self._file.close()
        return dataclasses.replace(report, warnings=[*advised, *report.warnings])

    def add_regenie_masks(
        self,
        mask_file: File,
        set_list: File,
        *,
        anno: File | None = None,
        source: str | Sequence[str] | None = None,
        prefix: str | None = None,
        replace: bool = False,
    ) -> list[user_masks.MaskReport]:
        """One mask for each line of regenie's mask file, named PREFIX_NAME under a prefix.

        The labels are those of the file `anno`, or else of a loaded annotation source.
        """
        if anno is not None and source:
            raise UsageError("Give --anno or --source, not both.")
        files = regenie_masks.Files(Path(mask_file), Path(set_list), Path(anno) if anno else None)
        with self._file.change(create=anno is not None) as session:
            return regenie_masks.add(session, files, several(source), prefix, replace)

    def list_masks(self) -> pl.DataFrame:
        """Each mask, with its size and definition."""
        return user_masks.listing(self._file.reader())

    def show_mask(self, name: str, *, missing: bool = False) -> pl.DataFrame:
        """The variants that a mask lists, before QC and the frequency filter.

        With `missing`, only those that no study has.
        """
        rows = user_masks.members(self._file.reader(), name)
        return rows.filter(~pl.col("studied")) if missing else rows

    def mask_files(self, name: str) -> pl.DataFrame:
        """The path and SHA-256 of each file that a mask was made from."""
        return user_masks.files(self._file.reader(), self._mask_named(name))

    def export_mask(
        self, name: str, out: File, *, to: str, trait: str | None = None, chr_prefix: bool = False
    ) -> MaskExport:
        """Write a mask for raremetal, saige or regenie, whose three files take `out` as prefix."""
        mask, path = self._mask_named(name), Path(out).expanduser()
        paths, prefix = writers.paths_of(to, path), "chr" if chr_prefix else ""
        with self._file.guarding_outputs(*paths):
            members, warnings = exporting.exported(self._file.reader(), mask, trait, prefix)
            warnings += writers.write_groups(members, mask, to, path)
        return MaskExport(
            paths, members["gene"].n_unique(), members["variant"].n_unique(), warnings
        )

    def drop_mask(self, name: str) -> None:
        """Forget a mask of one's own."""
        with self._file.change() as session:
            user_masks.drop(session, name)

    def _mask_named(self, typed: str) -> str:
        return names.resolve_one("mask", typed, user_masks.all_masks(self._file.reader()))

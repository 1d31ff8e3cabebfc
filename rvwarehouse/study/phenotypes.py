"""The columns of the phenotype files, as traits and covariates of the matched samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from rvwarehouse.arrays import Floats
from rvwarehouse.errors import InputError, UnknownNameError
from rvwarehouse.formats.phenotypes import PhenotypeFile
from rvwarehouse.formats.text.column_types import infer_column, number_column
from rvwarehouse.formats.text.tables import Table
from rvwarehouse.wording import counted

_PLINK_MISSING = -9.0
_SENTINELS = (_PLINK_MISSING, -99.0, -99.999, -999.0, -9999.0)
_NEARLY_ALL = 0.95
_STATUSES = {"case": 1, "control": 0, "affected": 1, "unaffected": 0}
_STATUSES |= {"true": 1, "false": 0, "yes": 1, "no": 0}
_NUMBER = r"^[+\u2212-]?[\d.,]+([eE][+-]?\d+)?$"


@dataclass(frozen=True)
class Trait:
    name: str
    values: Floats  # NaN where missing; 0 or 1 if binary
    coding: str | None  # of a binary trait, in words


@dataclass(frozen=True)
class Column:
    """A column of a file, and the rows of it that the matched samples have."""

    file: PhenotypeFile
    name: str
    rows: pl.Series

    @property
    def table(self) -> Table:
        return self.file.table

    def as_trait(self, quantitative: bool) -> Trait:
        """Whether a trait is binary is judged on the whole file, whoever is analyzed."""
        words = self.table.text(self.name).str.to_lowercase()
        if words.count() and words.is_in(list(_STATUSES)).all():
            status = words.replace_strict(_STATUSES, default=None, return_dtype=pl.Float64)
            word = "".join(words.filter(status == 1).head(1))
            return self._trait(status, None if quantitative else f"'{word}' is a case")
        numbers = self._numbers()
        if quantitative or (codes := self._control_and_case(numbers)) is None:
            self._warn_of_sentinels(numbers)
            return self._trait(numbers, None)
        status = numbers.replace_strict(codes, [0, 1], default=None, return_dtype=pl.Float64)
        return self._trait(status, f"{codes[0]} is a control and {codes[1]} a case")

    def as_covariate(self, categorical: bool) -> pl.Series:
        """Floats, or text for categories; null where missing."""
        if self.name == self.file.sex_column:
            values = self.file.samples["sex"].cast(pl.Float64)
        elif categorical or self._holds_categories():
            values = self.table.text(self.name)
            self.table.warn_of_lookalikes(values)
            self._warn_of_sentinels(values.cast(pl.Float64, strict=False))
        else:
            values = self._numbers()
            self._warn_of_sentinels(values)
        return values.gather(self.rows).alias(self.name)

    def _control_and_case(self, numbers: pl.Series) -> tuple[int, int] | None:
        """The two codes, if the trait is binary."""
        is_code = numbers.is_in([0.0, 1.0, 2.0, _PLINK_MISSING])
        if not is_code.all():
            if is_code.sum() > _NEARLY_ALL * numbers.count():
                self.table.warnings.append(
                    f"{self.name} looks binary, but is taken as quantitative because it has the "
                    f"value {numbers.filter(~is_code)[0]:g}."
                )
            return None
        zeros, ones, twos = (int((numbers == code).sum()) for code in range(3))
        if not zeros or not twos:
            return (1, 2) if twos else (0, 1)
        otherwise = f"If it is a count or a grade, give --quantitative {self.name}."
        if zeros >= min(ones, twos):
            cause = (
                f"{self.name} is 0 for {counted(zeros, 'sample')}, 1 for {ones:,} and 2 for "
                f"{twos:,}. Code a binary trait 0/1 or 1/2, with NA for missing. {otherwise}"
            )
            raise InputError(self.table.path, cause)
        self.table.warnings.append(
            f"{self.name} is 0 for {counted(zeros, 'sample')}, which is taken as missing, as "
            f"PLINK does. {otherwise}"
        )
        return 1, 2

    def _holds_categories(self) -> bool:
        """Words or codes such as 01. A few words among numbers are an error, not categories."""
        quiet = Table(self.table.path, self.table.cells, self.table.lines, [])
        values = infer_column(quiet, self.name)
        if values.dtype.is_numeric() or not values.count():
            return False
        numbers = values.cast(pl.String).str.contains(_NUMBER).sum()
        return numbers == values.count() or numbers <= values.count() / 2

    def _numbers(self) -> pl.Series:
        column = self.table.cells[self.name]
        if column.dtype.is_numeric():
            numbers = column.cast(pl.Float64).fill_nan(None)
        else:
            numbers = number_column(self.table, self.name)
        self.table.reject(numbers.is_infinite(), numbers, f"'{self.name}' is infinite")
        return numbers

    def _warn_of_sentinels(self, numbers: pl.Series) -> None:
        used = numbers.gather(self.rows)
        for sentinel in _SENTINELS:
            if times := int((used == sentinel).sum()):
                self.table.warnings.append(
                    f"{self.table.path}: {self.name} is {sentinel:g} for "
                    f"{counted(times, 'sample')}, which is taken as a real value. If it means "
                    "missing, write NA."
                )

    def _trait(self, values: pl.Series, coding: str | None) -> Trait:
        return Trait(self.name, values.gather(self.rows).fill_null(np.nan).to_numpy(), coding)


@dataclass(frozen=True)
class Cohort:
    """The phenotype files with the rows of the matched samples, searched in their order."""

    files: Sequence[tuple[PhenotypeFile, pl.Series]]

    def find(self, name: str) -> Column | None:
        for file, rows in self.files:
            if (found := file.find(name)) is not None:
                return Column(file, found, rows)
        return None

    def column(self, kind: str, name: str) -> Column:
        if (column := self.find(name)) is None:
            titles = (title for file, _ in self.files for title in file.titles.values())
            raise UnknownNameError.among(kind, name, titles)
        return column

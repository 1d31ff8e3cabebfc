"""What precedes the rows of a score or covariance file: `##` lines and the column line."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

from rvwarehouse.formats.compressed import line_blocks

RAREMETALWORKER = "RAREMETALWORKER"
RVTESTS = "rvtests"

_RAREMETALWORKER_COLUMNS = {"FOUNDER_AF", "ALL_AF", "CURRENT_POS"}


@dataclass(frozen=True)
class FileHeader:
    """Any `##` line may be missing, so the columns alone tell the program and the kind of file."""

    path: Path
    notes: dict[str, list[str]]  # `##Name=value` and `##Name<tab>values`
    columns: tuple[str, ...]
    column_line: int

    @property
    def is_scores(self) -> bool:
        return "U_STAT" in self.columns

    @property
    def is_covariances(self) -> bool:
        return self.columns[-1] in ("COV", "COV_MATRICES")

    @property
    def program(self) -> str:
        return RAREMETALWORKER if _RAREMETALWORKER_COLUMNS & set(self.columns) else RVTESTS

    @property
    def version(self) -> str | None:
        return self.notes.get("Version", [""])[0] or None

    @property
    def release_date(self) -> int | None:
        """The version of rvtests, as the number YYYYMMDD."""
        date = (self.version or "")[:8]
        return int(date) if len(date) == 8 and date.isdecimal() else None

    @property
    def may_have_covariates(self) -> bool:
        """False only where the header shows an rvtests null model with an intercept alone."""
        terms = {name for name in self.notes if name.startswith("- ")}
        return terms != {"- Name", "- Intercept", "- Sigma2"}

    @property
    def has_case_columns(self) -> bool:
        """As `rvw` adds to RAREMETALWORKER's columns for a binary trait."""
        return {"CASE_AC", "CASE_AN"} <= set(self.columns)

    @property
    def n_cases(self) -> int | None:
        cases = self._number("AnalyzedCases", 0) if self.has_case_columns else None
        return None if cases is None else int(cases)

    @property
    def trait_mean(self) -> float | None:
        return self._number("AnalyzedTrait", 5)

    @property
    def trait_variance(self) -> float | None:
        return self._number("AnalyzedTrait", 6)

    @property
    def residual_variance(self) -> float | None:
        """Of the null model; with kinship, the sum of its two components."""
        names = ("Sigma_e2_Hat", "Sigma_g2_Hat", "- Sigma2", "- SigmaE2", "- SigmaG2")
        total = sum(self._number(name, 0) or 0.0 for name in names)
        return total if total > 0 else None

    def _number(self, name: str, index: int) -> float | None:
        try:
            number = float(self.notes[name][index])
        except (LookupError, ValueError):
            return None
        return number if math.isfinite(number) else None


def read_header(path: Path) -> FileHeader | None:
    """None unless the file is a score or covariance file of either program."""
    notes: dict[str, list[str]] = {}
    for number, line in _lines(path):
        columns = column_names(line)
        if columns[0] == "CHROM":
            header = FileHeader(path, notes, columns, number)
            return header if header.is_scores or header.is_covariances else None
        if line.startswith("##"):
            name, *values = line[2:].strip().replace("=", "\t", 1).split("\t")
            if name == "NullModelEstimates":  # replaces the model that made the residuals
                notes = {key: value for key, value in notes.items() if not key.startswith("- ")}
            notes[name] = values or [""]
        elif line.strip() and not line.startswith("#"):
            break
    return None


def column_names(line: str) -> tuple[str, ...]:
    return tuple(name.strip().upper() for name in line.lstrip("# ").rstrip().split("\t"))


def peek_rows(header: FileHeader) -> Iterator[tuple[int, dict[str, str]]]:
    """Line numbers and unchecked fields, for a look at the start of a file."""
    for number, line in _lines(header.path):
        is_row = line.strip() and not line.startswith(("#", "CHROM\t"))
        if number > header.column_line and is_row:
            yield number, dict(zip(header.columns, line.split("\t"), strict=False))


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    for first, block in line_blocks(path, peek=True):
        for number, line in enumerate(BytesIO(block), first):
            yield number, line.decode(errors="replace").removesuffix("\n")

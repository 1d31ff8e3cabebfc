"""An annotator's text as frames of numbered lines, with the errors and warnings that cite them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import joined, line_blocks
from rvwarehouse.formats.variants import MAX_POSITION

CHUNK_BYTES = 16 << 20


@dataclass
class Reading:
    """One pass over a file. Its frames carry each row's line number in `line`."""

    path: Path
    _counts: dict[str, tuple[int, int]] = field(default_factory=dict)

    def lines(self, titles: str = "") -> Iterator[pl.DataFrame]:
        """`line, text`, without blank lines and comments. There is at least one frame.

        Files joined end to end must agree on the header line that starts with `titles`.
        """
        text, header = pl.col("text"), None
        for first, block in joined(line_blocks(self.path), CHUNK_BYTES):
            texts = pl.Series("text", block.decode(errors="replace").split("\n"), pl.String)
            lines = texts.to_frame().with_row_index("line", offset=first)
            if titles and (headers := lines.filter(text.str.starts_with(titles))).height:
                header = header or headers["text"][0]
                cause = "this header differs from the first; load the joined files one by one"
                self.reject(headers, text != header, cause)
                lines = lines.filter(text != header)
            lines = lines.filter(~text.str.starts_with("#"), text.str.contains(r"\S"))
            if not block.isascii():
                garbled = lines.filter(text.str.contains("\ufffd", literal=True))
                self.count(garbled, "text that is not UTF-8 is garbled; save the file as UTF-8")
            yield lines

    def cells(self, lines: pl.DataFrame, names: list[str], more: bool = False) -> pl.DataFrame:
        """Split lines at tabs. With `more`, cells after the named ones are kept in `rest`."""
        found = pl.col("text").str.count_matches("\t", literal=True) + 1
        wrong = found < len(names) if more else found != len(names)
        cause = f"expected {len(names)} columns and found {{}}"
        self.reject(lines, wrong, cause, found)
        names = [*names, "rest"] if more else names
        parts = pl.col("text").str.splitn("\t", len(names)).struct.rename_fields(names)
        return lines.select("line", parts).unnest("text")

    def positions(self, rows: pl.DataFrame, name: str) -> pl.Series:
        number = pl.col(name).cast(pl.Int64, strict=False)
        valid = number.is_between(0, MAX_POSITION).fill_null(False)
        self.reject(rows, ~valid, "{} is not a position", pl.col(name))
        return rows.select(number).to_series()

    def reject(
        self, rows: pl.DataFrame, bad: pl.Expr, cause: str, value: pl.Expr | None = None
    ) -> None:
        """Stop at the first `bad` row. `{}` in the cause stands for that row's `value`."""
        first = rows.filter(bad).head(1)
        if first.height:
            shown = "" if value is None else first.select(value).item()
            shown = repr(shown[:80]) if isinstance(shown, str) else shown
            cause = cause.replace("{}", "an empty cell" if shown is None else str(shown))
            raise InputError(self.path, cause, first["line"][0])

    def leave_out(self, rows: pl.DataFrame, bad: pl.Expr, cause: str) -> pl.DataFrame:
        """The other rows. The lines of the `bad` ones are counted for a warning."""
        self.count(rows.filter(bad), cause)
        return rows.filter(~bad.fill_null(False))

    def count(self, rows: pl.DataFrame, cause: str) -> None:
        if rows.height:
            total, first = self._counts.get(cause, (0, rows["line"].sort()[0]))
            self._counts[cause] = (total + rows["line"].n_unique(), first)

    def warnings(self) -> list[str]:
        return [
            f"{self.path}, line {first}{f' and {total - 1:,} more' if total > 1 else ''}: {cause}"
            for cause, (total, first) in self._counts.items()
        ]


def nonempty(text: pl.Expr, *missing: str) -> pl.Expr:
    """Null in place of empty text and of the file's marks for a missing value."""
    return pl.when(~text.is_in(["", *missing])).then(text)

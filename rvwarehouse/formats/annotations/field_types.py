"""The types of an annotator's own fields, which no header declares, judged on every row."""

import re
from dataclasses import dataclass, field

import polars as pl

from rvwarehouse.formats.annotations.reading import Reading

_SEVERAL = "[&,;]"
_DECIMAL_COMMA = r"^[+-]?\d+,\d+([eE][+-]?\d+)?$"  # a list of scores has points: 0.0,1.0
_GAPS = ["", ".", "-", "NA"]
# Numbers even in a file with no value for them, so that a mask can always compare them.
_KNOWN_NUMBERS = re.compile(r"cadd_(phred|raw)|revel(_score)?|am_pathogenicity|sift|polyphen")
# Identifiers, which may look like numbers.
_KNOWN_TEXT = re.compile(r"(.*_)?id|pubmed|somatic|pheno|domains?|exon|intron")
_HIGHER_IS_WORSE = re.compile(
    r"(cadd|revel|polyphen|alphamissense|am_pathogenicity|spliceai_pred_ds).*|.*_rankscore"
)


@dataclass
class FieldType:
    """What the values of one text column have shown so far."""

    name: str
    numbers: int = 0
    others: int = 0
    whole: bool = True
    stray: tuple[int, str] | None = None  # the first value that is no number, with its line
    _is_text: bool = field(init=False)

    def __post_init__(self) -> None:
        self._is_text = bool(_KNOWN_TEXT.fullmatch(self.name))

    def observe(self, rows: pl.DataFrame, reading: Reading) -> None:
        text = rows[self.name]
        if text.null_count() == len(text):
            return
        if self._is_text or (self.others > 1000 and not self.numbers):
            self.others += text.count()
            return
        numbers, strays, differing = self._parse(text)
        self.numbers += numbers.count()
        self.others += int(strays.sum())
        if self.whole:
            self.whole = text.cast(pl.Int64, strict=False).null_count() == text.null_count()
        if self.stray is None and strays.any():
            row = strays.arg_true()[0]
            self.stray = (rows["line"][row], text[row])
        if differing.any():
            cause = f"{{}} in '{self.name}' has a decimal comma; give the file as it was written"
            value = pl.col(self.name)
            reading.reject(rows.filter(differing), value.str.contains(_DECIMAL_COMMA), cause, value)
            cause = f"'{self.name}' has several values for one transcript; the largest is kept"
            reading.count(rows.select("line").filter(differing), cause)

    @property
    def is_empty(self) -> bool:
        return not (self.numbers or self.others or _KNOWN_NUMBERS.fullmatch(self.name))

    def convert(self, text: pl.Series) -> pl.Series:
        if self.others or self.is_empty:
            return text
        if self.whole and not _KNOWN_NUMBERS.fullmatch(self.name):
            return text.cast(pl.Int64)
        return self._parse(text)[0]

    def warnings(self, reading: Reading) -> list[str]:
        if self.stray is None or not (
            self.numbers >= self.others or _KNOWN_NUMBERS.fullmatch(self.name)
        ):
            return []
        line, value = self.stray
        cause = f"the column '{self.name}' is read as text, as {value[:80]!r} is not a number"
        return [f"{reading.path}, line {line}: {cause}"]

    def _parse(self, text: pl.Series) -> tuple[pl.Series, pl.Series, pl.Series]:
        """The numbers, where there is other text, and where the largest of several was taken.

        Plugins such as dbNSFP list a value for each of their own transcripts: `0.2&.&0.2`.
        """
        numbers = text.cast(pl.Float64, strict=False)
        strays = numbers.is_null() & text.is_not_null()
        several = strays & text.str.contains(_SEVERAL) if strays.any() else strays
        if not several.any():
            return numbers.fill_nan(None), strays, several
        items = text.set(~several, None).str.replace_all(_SEVERAL, "&").str.split("&")
        items = items.list.filter(~pl.element().is_in(_GAPS))
        values = items.cast(pl.List(pl.Float64), strict=False).list.drop_nulls()
        usable = several & (values.list.len() == items.list.len())
        differing = usable & (values.list.n_unique() > 1)
        if not _HIGHER_IS_WORSE.fullmatch(self.name):
            usable, differing = usable & ~differing, differing & False
        numbers = values.list.max().zip_with(usable, numbers).alias(text.name)
        return numbers.fill_nan(None), strays & ~usable, differing

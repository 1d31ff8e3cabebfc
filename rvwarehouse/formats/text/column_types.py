"""A table's text as booleans, integers and floats, judged on every row."""

import polars as pl

from rvwarehouse.formats.text.tables import Table

_BOOLEANS = {"true": True, "false": False, "yes": True, "no": False}
# Missing among numbers, though they could be words or alleles among text.
_NO_NUMBER = ["-", "\u2013", "\u2014", "?", "na", "none", "nan", "null", "n/a", "#div/0!", "#num!"]
_GAP = r"[ '\u00a0\u2009\u202f\u2019]"
_WITH_POINT = r"^[+-]?([1-9]\d{0,2}(,\d{3})+|\d*)(\.\d*)?([eE][+-]?\d+)?$|^[+-]?(?i:inf(inity)?)$"
_WITH_COMMA = r"^[+-]?([1-9]\d{0,2}(\.\d{3})+|\d*)(,\d+)?([eE][+-]?\d+)?$|^[+-]?(?i:inf(inity)?)$"
_SURELY_DECIMAL = r"^[+-]?(0MARK\d+|\d+MARK(\d{1,2}|\d{4,}))([eE][+-]?\d+)?$"


def infer_column(table: Table, name: str) -> pl.Series:
    """The column as booleans, integers or floats if every value is one, else as text."""
    column = table.cells[name]
    if column.dtype.is_float() or column.dtype.is_decimal():
        return column.cast(pl.Float64).fill_nan(None)
    if column.dtype not in (pl.String, pl.Categorical, pl.Enum, pl.Null):
        return column
    text = table.text(name)
    if text.is_null().all() or _holds_codes(text):
        return text
    numbers = _numbers(table, text)
    if numbers is not None:
        return numbers
    lower = text.str.to_lowercase()
    if lower.is_in(list(_BOOLEANS)).all():
        return lower.replace_strict(_BOOLEANS, default=None, return_dtype=pl.Boolean)
    stray = _strays(text)
    if 0 < stray.sum() <= text.count() / 2:
        row = stray.arg_true()[0]
        table.warn(row, f"the column '{name}' is read as text, as {text[row]!r} is not a number")
    return text


def number_column(table: Table, name: str) -> pl.Series:
    """The column as floats; a value that is no number is an error."""
    text = table.text(name)
    numbers = _numbers(table, text)
    if numbers is not None:
        return numbers.cast(pl.Float64)
    table.reject(_strays(text), text, f"{{}} is not a number, in the column '{name}'")
    commas = text.str.contains(",", literal=True)
    table.reject(commas, text, f"{{}} has a decimal comma, but '{name}' has decimal points too")
    numbers = text.cast(pl.Float64, strict=False)
    unread = numbers.is_null() & _bare_digits(text).is_not_null()  # as digits of other scripts
    table.reject(unread, text, f"{{}} is not a plain number, in the column '{name}'")
    return numbers


def whole_numbers(text: pl.Series) -> pl.Series:
    """Text that can only be counts, so that 1.200 is 1200. Null where it is no whole number."""
    grouped = text.str.contains(r"^\d{1,3}([,.'\u2019\s]\d{3})+$")
    digits = text.str.replace_all(r"\D", "").zip_with(grouped, text.str.replace(",", "."))
    numbers = digits.cast(pl.Float64, strict=False)  # the 100.0 of pandas, and the 1e+05 of R
    return numbers.set(numbers != numbers.floor(), None).cast(pl.Int64, strict=False)


def _holds_codes(text: pl.Series) -> bool:
    """Whether reading numbers would lose leading zeros, or the digits of a long identifier."""
    return text.str.contains(r"^(0\d+|\d{19,})$").any() and text.str.contains(r"^\d+$").all()


def _strays(text: pl.Series) -> pl.Series:
    digits = _bare_digits(text)
    return ~(
        digits.str.contains(f"{_WITH_POINT}|{_WITH_COMMA}") & digits.str.contains(r"\d|(?i)inf")
    )


def _bare_digits(text: pl.Series) -> pl.Series:
    text = text.set(text.str.to_lowercase().is_in(_NO_NUMBER), None)
    return text.str.replace_all("\u2212", "-").str.replace_all(rf"{_GAP}(\d{{3}})\b", "$1")


def _cast(text: pl.Series) -> pl.Series | None:
    for dtype in (pl.Int64, pl.Float64):
        numbers = text.cast(dtype, strict=False)
        if numbers.null_count() == text.null_count():
            return numbers.fill_nan(None) if dtype == pl.Float64 else numbers
    return None


def _numbers(table: Table, text: pl.Series) -> pl.Series | None:
    plain = _cast(text)
    if plain is not None and (plain.dtype == pl.Int64 or not _could_be_thousands(text)):
        return plain
    # Most columns of text give themselves away at the top.
    if _strays(text.head(100)).any():
        return None
    digits = _bare_digits(text)
    if digits.is_null().all() and not text.is_null().all():
        return None
    point, comma = digits.str.contains(_WITH_POINT).all(), digits.str.contains(_WITH_COMMA).all()
    if point and comma:
        comma = _has_decimal_commas(table, digits)
    if comma:
        marked = digits.str.contains(",", literal=True)
        if marked.any():
            row = marked.arg_true()[0]
            table.warn(row, f"'{text.name}' is read with decimal commas, as in {text[row]!r}")
        return _cast(digits.str.replace_all(".", "", literal=True).str.replace(",", "."))
    return _cast(digits.str.replace_all(",", "", literal=True)) if point else None


def _could_be_thousands(text: pl.Series) -> bool:
    return text.head(100).str.contains(_WITH_COMMA).all() and text.str.contains(_WITH_COMMA).all()


def _has_decimal_commas(table: Table, digits: pl.Series) -> bool:
    """Settle a column of values like 1,234 or 1.234 by the table's other numbers, or refuse."""
    has_comma = digits.str.contains(",", literal=True)
    has_point = digits.str.contains(".", literal=True)
    if not has_comma.any() and not has_point.any():
        return False
    commas, points = _shows_decimal(table, ","), _shows_decimal(table, r"\.")
    cause = (
        f"{{}} in the column '{digits.name}' could have a decimal mark or a thousands separator; "
        "save numbers with a decimal point and without thousands separators"
    )
    if commas == points:
        table.reject(has_comma, digits, cause)
    elif commas:
        table.reject(has_point, digits, cause)
    return commas and not points


def _shows_decimal(table: Table, mark: str) -> bool:
    pattern = _SURELY_DECIMAL.replace("MARK", mark)
    return any(table.cells.select(pl.col(pl.String).str.contains(pattern).any()).row(0))

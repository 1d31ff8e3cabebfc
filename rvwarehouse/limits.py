"""How large an input may be. docs/limits.md says the same to users."""

MAX_LINE_BYTES = 256 << 20
# What may stand above a file's first row.
MAX_HEADER_BYTES = 128 << 20
MAX_HEADER_LINES = 1_000_000

# A file that is held whole, as tables and lists are, once it is decompressed.
MAX_WHOLE_FILE_BYTES = 4 << 30
# Past the first size, such a file may be only so many times its compressed size.
FREE_EXPANSION_BYTES = 256 << 20
MAX_EXPANSION = 200

MAX_WORKBOOK_BYTES = 512 << 20  # unzipped
MAX_SHEET_CELLS = 30_000_000  # from A1 to the last row and column in use
MAX_PARQUET_CELLS = 1_000_000_000  # of a table that is read whole

MAX_STUDIES_OF_A_TRAIT = 2_000
MAX_GROUP_VARIANTS = 30_000
BYTES_A_PAIR = 16  # of a group's variants while it is tested: V and one working copy

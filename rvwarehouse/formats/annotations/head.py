"""The start of a file, by which its format is told."""

from dataclasses import dataclass, field
from pathlib import Path

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import line_blocks

_ROWS = 4


@dataclass(frozen=True)
class Head:
    """A file's opening `#` lines and the first few after them, by line number."""

    path: Path
    comments: dict[int, str] = field(default_factory=dict)
    rows: dict[int, str] = field(default_factory=dict)

    @property
    def first(self) -> str:
        """The first line that is no comment, or an empty string."""
        return next(iter(self.rows.values()), "")

    @property
    def last_comment(self) -> tuple[int, str]:
        """With its number. It is the header, if the file has one among its comments."""
        return max(self.comments.items(), default=(0, ""))

    @property
    def banner(self) -> str:
        return "\n".join(self.comments.values())

    def starting(self, prefix: str) -> str:
        """The first comment with this prefix, or an empty string."""
        return next((line for line in self.comments.values() if line.startswith(prefix)), "")


def read_head(path: Path) -> Head:
    head = Head(path)
    try:
        for first, block in line_blocks(path, peek=True):
            for number, line in enumerate(block.decode(errors="replace").split("\n"), first):
                if line.startswith("#") and not head.rows:
                    head.comments[number] = line
                elif line.strip():
                    head.rows[number] = line
                if len(head.rows) == _ROWS:
                    return head
    except InputError:
        if not head.rows:  # or else the format's reader meets the fault, and names it
            raise
    return head

"""What all methods of `Warehouse` share: its file."""

from os import PathLike
from pathlib import Path
from typing import Self

from rvwarehouse.store.handle import Handle

File = str | PathLike[str]


class WarehouseFile:
    def __init__(self, path: File = "warehouse.duckdb", *, allow_files: bool = False) -> None:
        self.path = Path(path).expanduser()
        self._file = Handle(self.path, allow_files)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Warehouse({str(self.path)!r})"

    def close(self) -> None:
        """Let go of the file, so that another process can write to it."""
        self._file.close()

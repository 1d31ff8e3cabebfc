"""What all methods of `Warehouse` share: its file."""

from pathlib import Path
from typing import Self

from rvwarehouse.paths import File
from rvwarehouse.resources import Resources, Size
from rvwarehouse.store import failures
from rvwarehouse.store.handle import Handle


class WarehouseFile:
    def __init__(
        self,
        path: File = "warehouse.duckdb",
        *,
        allow_files: bool = False,
        threads: int | None = None,
        memory: Size | None = None,
    ) -> None:
        self.path = Path(path).expanduser()
        self.resources = Resources.of(threads, memory)
        self._file = Handle(self.path, allow_files, self.resources)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self.close()
        if isinstance(error, Exception):
            with failures.explained(self.resources):
                raise error

    def __repr__(self) -> str:
        return f"Warehouse({str(self.path)!r})"

    def close(self) -> None:
        """Let go of the file, so that another process can write to it."""
        self._file.close()


def refuse_loaded_file(warehouse: WarehouseFile, out: Path) -> None:
    """For rows that the command line writes itself."""
    with warehouse._file.guarding_outputs(out):
        pass

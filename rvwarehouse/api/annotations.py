"""Loading annotations."""

import re
from pathlib import Path

from rvwarehouse.api.base import File, WarehouseFile
from rvwarehouse.formats.annotations import read_annotations
from rvwarehouse.store import annotations


class Annotations(WarehouseFile):
    def annotate(
        self, file: File, *, source: str | None = None, replace: bool = False
    ) -> annotations.AnnotationReport:
        """Load annotations as a source, named after the file unless `source` is given."""
        path = Path(file)
        loaded = read_annotations(path)
        name = source or re.sub(r"\W+", "_", path.name.partition(".")[0]) or loaded.format
        with self._file.change(create=True) as session:
            return annotations.load_source(session, loaded, path, source=name, replace=replace)

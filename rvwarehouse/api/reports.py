"""The HTML report."""

from pathlib import Path
from typing import TYPE_CHECKING

from rvwarehouse.analysis.runs import provenance
from rvwarehouse.api.base import WarehouseFile
from rvwarehouse.errors import UsageError
from rvwarehouse.paths import File
from rvwarehouse.report.html import DETAILS

if TYPE_CHECKING:
    from rvwarehouse.report.html.content import Report


class Reports(WarehouseFile):
    def report(
        self,
        run: str,
        out: File = "report.html",
        *,
        details: int = DETAILS,
        top: int | None = None,
    ) -> "Report":
        """Write a saved run as one HTML file: `rvw report`. Read the `warnings` that it gives.

        The best `details` hits get plots and a table of their own. The table of results holds
        the best `top` rows: by default all of a run of gene tests, and 20,000 single variants.
        """
        from rvwarehouse.report.html.content import write_report

        path = Path(out).expanduser()
        if path.suffix.lower() not in (".html", ".htm"):
            raise UsageError(f"A report is a web page, so --out must end in .html, not '{path}'.")
        if details < 0 or (top is not None and top < 1):
            raise UsageError("--details must be 0 or more, and --top 1 or more.")
        with self._file.guarding_outputs(path):
            session = self._file.reader()
            return write_report(session, provenance.show(session, run), path, details, top)

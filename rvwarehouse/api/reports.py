"""The HTML report."""

from pathlib import Path
from typing import TYPE_CHECKING, cast

from rvwarehouse.analysis import provenance
from rvwarehouse.api.base import File, WarehouseFile
from rvwarehouse.errors import UsageError
from rvwarehouse.report.html import DETAILS

if TYPE_CHECKING:
    from rvwarehouse.report.html.content import Report
    from rvwarehouse.warehouse import Warehouse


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
        saved = provenance.show(self._file.reader(), run)
        return write_report(cast("Warehouse", self), saved, path, details, top)

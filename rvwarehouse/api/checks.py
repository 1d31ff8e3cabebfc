"""Checks across studies."""

from typing import TYPE_CHECKING

from rvwarehouse.analysis.requests import Names, several
from rvwarehouse.api.base import WarehouseFile

if TYPE_CHECKING:
    from rvwarehouse.report.qc import QcReport


class Checks(WarehouseFile):
    def qc(self, *, trait: Names = None, study: Names = None) -> "QcReport":
        """What each study holds, and what looks wrong with it: `rvw qc`.

        With `study`, only those studies are compared.
        """
        from rvwarehouse.report.qc import check_studies

        return check_studies(self._file.reader(), several(trait), several(study))

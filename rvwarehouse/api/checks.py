"""Checks across studies."""

from rvwarehouse.analysis.requests import Names, several
from rvwarehouse.api.base import WarehouseFile
from rvwarehouse.report.qc import QcReport, check_studies


class Checks(WarehouseFile):
    def qc(self, trait: Names = None, study: Names = None) -> QcReport:
        """What each study holds, and what looks wrong with it: `rvw qc`.

        With `study`, only those studies are compared.
        """
        return check_studies(self._file.reader(), several(trait), several(study))

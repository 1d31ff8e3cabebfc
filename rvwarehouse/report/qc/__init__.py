"""Checks across studies: what each holds, and what looks wrong with it."""

from rvwarehouse.report.qc.checking import QcReport, check_studies

__all__ = ["QcReport", "check_studies"]

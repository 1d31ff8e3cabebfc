"""The public object: one method for each command."""

from rvwarehouse.api.analyses import Analyses
from rvwarehouse.api.annotations import Annotations
from rvwarehouse.api.checks import Checks
from rvwarehouse.api.masks import Masks
from rvwarehouse.api.plots import Plots
from rvwarehouse.api.queries import Queries
from rvwarehouse.api.reports import Reports
from rvwarehouse.api.runs import Runs
from rvwarehouse.api.studies import Studies
from rvwarehouse.api.upkeep import Upkeep


class Warehouse(
    Studies, Annotations, Masks, Analyses, Queries, Runs, Upkeep, Reports, Plots, Checks
):
    """A warehouse file, opened read-only on first use. Methods that change it lock it meanwhile.

    SQL cannot read or write other files unless `allow_files` is true. `threads` and `memory`
    (bytes, or a size such as "2GB") default to what the process is allowed.
    """

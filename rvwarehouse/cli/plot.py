"""`rvw plot`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from rvwarehouse.cli import analysis_options as a
from rvwarehouse.cli import options as o
from rvwarehouse.cli.messages import warn
from rvwarehouse.errors import UsageError

if TYPE_CHECKING:
    import polars as pl

Out = Annotated[Path, Option(metavar="FILE", help="The .png, .svg or .pdf to write.")]
Run = Annotated[str | None, Option(metavar="NAME", help="Plot a saved run.")]
Results = Annotated[
    Path | None, Option(metavar="FILE", help="Plot what `rvw test` or `rvw single` wrote.")
]
Traits = Annotated[o.Several, Option(metavar="TRAIT", help="Default: a panel for each trait.")]
Tests = Annotated[o.Several, Option(metavar="TEST", help="Only these tests.")]
Masks = Annotated[o.Several, Option(metavar="MASK", help="Only these masks.")]
Cutoffs = Annotated[o.Several, Option(metavar="MAF", help="Only these frequency cutoffs.")]
# Lists, so that a second value is refused and does not replace the first unseen.
Gene = Annotated[list[str], Option(metavar="GENE", help="A gene, by symbol or Ensembl ID.")]
Mask = Annotated[
    o.Several, Option(metavar="MASK", help="Default: the one with most of the gene's variants.")
]
Cutoff = Annotated[o.Several, Option(metavar="MAF", help="The frequency cutoff. Default: 0.05.")]
Weights = Annotated[
    o.Several, Option(metavar="SCHEME", help="As for `rvw test`. Default: the test's own.")
]


def qq(
    out: Out,
    run: Run = None,
    results: Results = None,
    trait: Traits = None,
    test: Tests = None,
    mask: Masks = None,
    max_maf: Cutoffs = None,
    threads: o.Threads = None,
    memory: o.Memory = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Observed against expected p-values, with lambda.

    With neither --run nor --results, every gene is tested first.

    Example: rvw plot qq --trait LDL --out qq.png
    """
    fields = _scan_fields(locals())
    with o.warehouse(db, threads=threads, memory=memory) as wh:
        wh.plot_qq(_source(run, results), **fields, out=out)


def manhattan(
    out: Out,
    run: Run = None,
    results: Results = None,
    trait: Traits = None,
    test: Tests = None,
    mask: Masks = None,
    max_maf: Cutoffs = None,
    threads: o.Threads = None,
    memory: o.Memory = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """P-values along the genome, with the hits named.

    With neither --run nor --results, every gene is tested first.

    Example: rvw plot manhattan --trait LDL --out manhattan.pdf
    """
    fields = _scan_fields(locals())
    with o.warehouse(db, threads=threads, memory=memory) as wh:
        wh.plot_manhattan(_source(run, results), **fields, out=out)


def gene(
    gene: Gene,
    out: Out,
    trait: Traits = None,
    mask: Mask = None,
    max_maf: Cutoff = None,
    weights: Weights = None,
    spa: a.Spa = None,
    missing_ld: a.MissingLd = None,
    study: o.Study = None,
    min_call_rate: o.MinCallRate = None,
    min_hwe_p: o.MinHweP = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """A gene's variants, and VT's z at each threshold.

    Example: rvw plot gene --gene LDLR --trait LDL --out ldlr.png
    """
    fields = _group_fields(locals())
    with o.warehouse(db) as wh:
        wh.plot_gene(**fields, out=out)


def forest(
    gene: Gene,
    out: Out,
    trait: Traits = None,
    mask: Mask = None,
    max_maf: Cutoff = None,
    weights: Weights = None,
    condition: a.Condition = None,
    condition_missing: a.ConditionMissing = None,
    spa: a.Spa = None,
    missing_ld: a.MissingLd = None,
    study: o.Study = None,
    min_call_rate: o.MinCallRate = None,
    min_hwe_p: o.MinHweP = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """A gene's burden in each study, and pooled.

    Example: rvw plot forest --gene LDLR --trait LDL --mask lof --out ldlr.svg
    """
    fields = _group_fields(locals())
    with o.warehouse(db) as wh:
        wh.plot_forest(**fields, out=out)


def _scan_fields(arguments: dict[str, Any]) -> dict[str, Any]:
    return a.request_fields({**arguments, "run": None, "results": None})


def _group_fields(arguments: dict[str, Any]) -> dict[str, Any]:
    fields = a.request_fields(arguments)
    for name in ("gene", "mask", "max_maf", "weights"):
        if name in fields:
            if len(fields[name] or ()) != 1:
                raise UsageError(f"This plot takes one --{name.replace('_', '-')}.")
            [fields[name]] = fields[name]
    return fields


def _source(run: str | None, results: Path | None) -> "str | pl.DataFrame | None":
    from rvwarehouse.formats.result_files import read_results

    if results is None:
        return run
    if run is not None:
        raise UsageError("Give either --run or --results.")
    rows, warnings = read_results(results)
    warn(warnings)
    return rows


COMMANDS = (qq, manhattan, gene, forest)

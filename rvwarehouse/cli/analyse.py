"""`rvw test` and `rvw single`. Their options are the fields of the requests, name for name."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rvwarehouse.cli import analysis_options as a
from rvwarehouse.cli import options as o
from rvwarehouse.cli.allocator import reuse_freed_memory
from rvwarehouse.cli.messages import say, warn
from rvwarehouse.cli.scan_output import print_scan
from rvwarehouse.cli.scan_summary import ScanSummary
from rvwarehouse.wording import counted, first_few

if TYPE_CHECKING:
    import polars as pl


def test(
    gene: o.Gene = None,
    region: o.Region = None,
    variants: o.Variants = None,
    all: a.All = False,
    gene_sets: a.GeneSets = None,
    window: a.Window = None,
    step: a.Step = None,
    trait: o.Trait = None,
    mask: a.Mask = None,
    max_maf: a.MaxMaf = None,
    test: a.Test = None,
    weights: a.Weights = None,
    vt_by: a.VtBy = None,
    rho: a.Rho = None,
    acat_mac: a.AcatMac = None,
    collapse_mac: a.CollapseMac = None,
    combine: a.Combine = False,
    condition: a.Condition = None,
    condition_missing: a.ConditionMissing = None,
    condition_window: a.ConditionWindow = None,
    condition_p: a.ConditionP = None,
    spa: a.Spa = None,
    missing_ld: a.MissingLd = None,
    method: a.Method = None,
    confirm: a.Confirm = None,
    seed: a.Seed = None,
    exceedances: a.Exceedances = None,
    max_draws: a.MaxDraws = None,
    by_study: a.ByStudy = False,
    leave_out: a.LeaveOut = None,
    top_variant: a.TopVariant = False,
    wide: a.Wide = False,
    significant: a.Significant = False,
    shard: a.Shard = None,
    client: a.Scheduler = None,
    study: o.Study = None,
    min_call_rate: o.MinCallRate = None,
    min_hwe_p: o.MinHweP = None,
    save: a.Save = None,
    replace: o.Replace = False,
    threads: o.Threads = None,
    memory: o.Memory = None,
    db: o.Db = o.DEFAULT_DB,
    format: o.Format = None,
    out: o.Out = None,
) -> None:
    """Gene-level tests.

    By default burden and SKAT at MAF 1% and 5%, and the variable threshold test at 5%.

    Example: rvw test --gene LDLR
    """
    fields = a.request_fields(locals())
    from rvwarehouse.analysis.requests import ScanRequest

    summary = ScanSummary("test", fields)
    with o.warehouse(db, threads=threads, memory=memory) as wh:
        reuse_freed_memory(wh.resources.memory)
        request = ScanRequest(**fields)
        frames = wh.iter_test(**_in_full(fields))
        if shard is None and (request.is_scan() or significant):
            frames = summary.watching(frames, with_control=request.is_scan())
        frames = frames if confirm is None else _watching_disagreement(frames)
        to_file = shard is not None and out is not None and _can_have_sidecar(out)
        record = wh._record_of(request) if to_file else None
        print_scan(frames, save, format, out, record, wide=wide, significant=significant)
    summary.say()
    if shard is not None and not to_file and save is None:
        warn(["`rvw runs merge` takes only shards written to a file with --out, or with --save."])
    _say_saved(fields)


def single(
    gene: o.Gene = None,
    region: o.Region = None,
    variants: o.Variants = None,
    trait: o.Trait = None,
    condition: a.Condition = None,
    condition_missing: a.ConditionMissing = None,
    condition_window: a.ConditionWindow = None,
    condition_p: a.ConditionP = None,
    spa: a.Spa = None,
    missing_ld: a.MissingLd = None,
    significant: a.Significant = False,
    study: o.Study = None,
    min_call_rate: o.MinCallRate = None,
    min_hwe_p: o.MinHweP = None,
    save: a.Save = None,
    replace: o.Replace = False,
    threads: o.Threads = None,
    memory: o.Memory = None,
    db: o.Db = o.DEFAULT_DB,
    format: o.Format = None,
    out: o.Out = None,
) -> None:
    """Single-variant meta-analysis.

    `direction` has a sign for each study, in order of name: ? no information, ! failed QC.

    Example: rvw single --gene LDLR --trait LDL
    """
    fields = a.request_fields(locals())
    summary = ScanSummary("single", fields)
    with o.warehouse(db, threads=threads, memory=memory) as wh:
        frames = wh.iter_single(**_in_full(fields))
        frames = summary.watching(frames) if significant else frames
        print_scan(frames, save, format, out, significant=significant)
    summary.say()
    _say_saved(fields)


def _in_full(fields: dict[str, Any]) -> dict[str, Any]:
    """The summary and the warnings are about all the rows, whichever are shown."""
    return {name: value for name, value in fields.items() if name not in ("wide", "significant")}


def _can_have_sidecar(out: Path) -> bool:
    """Devices and pipes cannot, even where they lead to a file, as /dev/stdout may."""
    return out.parent not in (Path("/dev"), Path("/dev/fd")) and (out.is_file() or not out.exists())


def _watching_disagreement(frames: "Iterable[pl.DataFrame]") -> "Iterator[pl.DataFrame]":
    from rvwarehouse.analysis.p_values import DISAGREEMENT

    genes: list[str] = []
    for rows in frames:
        genes.extend(rows["gene"].filter(rows["note"].str.contains(DISAGREEMENT, literal=True)))
        yield rows
    if genes:
        named = first_few(dict.fromkeys(genes), 10)
        warn([f"In {counted(len(genes), 'row')} {DISAGREEMENT}. See the notes of: {named}"])


def _say_saved(fields: dict[str, Any]) -> None:
    if "save" in fields:
        say(f"Saved as run '{fields['save']}'. `rvw runs show` prints it again.")

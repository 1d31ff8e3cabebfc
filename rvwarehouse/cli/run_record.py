"""A saved run's record, in words."""

from collections.abc import Iterator

from rvwarehouse.analysis.runs.provenance import label
from rvwarehouse.analysis.runs.run_options import as_typed, flag
from rvwarehouse.store.runs import Record
from rvwarehouse.wording import counted


def described(record: Record, n_rows: int, *, full: bool) -> Iterator[str]:
    yield (
        f"Run '{record.run}': {counted(n_rows, 'row')}, saved {record.saved_at} UTC "
        f"by rvw {record.version}"
    )
    yield f"  command  {record.command}"
    yield f"  QC       call rate >= {record.min_call_rate:g}, HWE p >= {record.min_hwe_p:g}"
    if record.seed is not None:
        yield f"  seed     {record.seed}"
    if not full:
        kinds = {"study": "studies", "annotation source": "sources", "mask": "masks"}
        for kind, title in kinds.items():
            if names := dict.fromkeys(item.name for item in record.inputs_of(kind)):
                yield f"  {title:<9}{', '.join(names)}"
        yield "  --record gives every option, each mask's SQL and the checksums."
        return
    yield "\nOptions"
    for option, value in record.options.items():
        if value is not None:
            yield f"  {flag(option)} {as_typed(value)}"
    for item in record.inputs:
        yield f"\n{label(item)}"
        yield from (f"  {line}" for line in (item.definition or "").splitlines())
        if item.kind == "mask":
            yield from (f"  group file: {path}" for path in item.paths)
            yield f"  checksum of its members: {item.checksums[0]}"
        else:
            paths = item.paths or [""] * len(item.checksums)
            for checksum, path in zip(item.checksums, paths, strict=True):
                yield f"  sha256 {checksum}  {path}".rstrip()

"""What the header of a gnomAD sites VCF says: its INFO fields, release and build."""

import re
from dataclasses import dataclass

from rvwarehouse.formats.annotations.head import Head
from rvwarehouse.formats.build_names import header_build

VCF_WIDTH = 8

_INFO = re.compile(r"^##INFO=<ID=([^,>]+),\s*Number=([^,>]+),\s*Type=(\w+)", re.MULTILINE)
_OWN_FILTER = re.compile(r"^##FILTER=<ID=(AC0|BOTH_FILTERED),", re.MULTILINE)
_OWN_ASSEMBLY = re.compile(r"^##contig=.*assembly=gnomAD", re.MULTILINE)


@dataclass(frozen=True)
class InfoField:
    key: str
    number: str
    type: str


@dataclass(frozen=True)
class GnomadHeader:
    line: int
    fields: dict[str, InfoField]  # by key in lower case: releases differ in case
    suffix: str  # of the fields for all samples: "_joint" in the file of exomes and genomes
    release: str | None
    build: str | None

    def group_maximum(self) -> InfoField | None:
        keys = (f"af_grpmax{self.suffix}", "af_popmax")
        return next((self.fields[key] for key in keys if key in self.fields), None)


def read_gnomad_header(head: Head) -> GnomadHeader | None:
    """None for other VCFs, such as a study's own with gnomAD's fields copied in."""
    line, titles = head.last_comment
    if not titles.startswith("#CHROM") or len(titles.split()) != VCF_WIDTH:
        return None
    text = head.banner
    fields = {found[0].lower(): InfoField(*found) for found in _INFO.findall(text)}
    suffix = "" if "af" in fields else "_joint"
    if not all(key + suffix in fields for key in ("af", "ac", "an")):
        return None
    name = head.path.name.lower()
    release = re.search(r"gnomad.*?[._][rv](\d+(?:\.\d+)*)", name)
    build = header_build(head.comments.values())
    header = GnomadHeader(line, fields, suffix, f"v{release[1]}" if release else None, build)
    signs = (
        header.group_maximum(),
        _OWN_FILTER.search(text),
        _OWN_ASSEMBLY.search(text) or name.startswith("gnomad"),
    )
    return header if sum(map(bool, signs)) >= 2 else None

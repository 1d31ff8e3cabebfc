"""Match a source's variants to the studies', and say why if few of them do."""

import polars as pl

from rvwarehouse.formats.variants import ALLELE_COLUMNS, allele_key, is_single_base
from rvwarehouse.store.ingest import sites
from rvwarehouse.store.session import Session
from rvwarehouse.wording import counted

# The least share of the studies' variants that a format should match. On another build under a
# twentieth do. Missense variants are about 1% of a genome's, and regions may hold any number.
_LEAST_SHARE = {"revel": 0.002, "alphamissense": 0.002, "bed": 0.0, "gnomad": 0.1}
_USUAL_LEAST_SHARE = 0.25
_MISSENSE_ONLY = ("revel", "alphamissense")
_FEWEST_MISSENSE = 20
_MOST_DISAGREEING = 0.02
# Arrays often call the major allele REF. On another build, half of a file of every SNV is swapped.
_MOST_SWAPPED = 0.3
_CHECK_BUILD = "The likely cause is another genome build: check the file's against the studies'."


class Matcher:
    """Gives each row its variant's key, and keeps count of how the file and the studies compare."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.studied = sites.studied(session)
        self._kinds = self.studied.select("chrom", snv=is_single_base()).clear()
        self._met: list[pl.DataFrame] = []

    def keys(self, chunk: pl.DataFrame, *, studied_only: bool) -> pl.Series:
        """With `studied_only`, the key is null where no study has the variant."""
        alleles = chunk.select(ALLELE_COLUMNS).cast({"pos": pl.Int64})
        if alleles.is_empty():
            return pl.Series([], dtype=pl.Int64)
        distinct = alleles.unique()
        kinds = distinct.select("chrom", snv=is_single_base())
        self._kinds = pl.concat([self._kinds, kinds]).unique()
        pairs = self._at_same_positions(distinct)
        self._met.append(_compare(pairs))
        if studied_only:
            keyed = pairs.filter("same").select(*ALLELE_COLUMNS, "variant_id")
        else:
            keyed = sites.register(self._session, distinct)
        return alleles.join(keyed, ALLELE_COLUMNS, how="left", maintain_order="left")["variant_id"]

    def _at_same_positions(self, variants: pl.DataFrame) -> pl.DataFrame:
        first, last = variants.select(first=pl.min("pos"), last=pl.max("pos")).row(0)
        near = self.studied.filter(pl.col("pos").is_between(first, last))
        return (
            variants.with_columns(allele_key())
            .join(near.with_columns(allele_key()), on=["chrom", "pos"], suffix="_study")
            .with_columns(same=pl.col("allele_key") == pl.col("allele_key_study"))
        )

    def outcome(self) -> pl.DataFrame:
        """The studies' variants at the file's positions, and whether they `match` and `agree`."""
        flags = dict.fromkeys(["match", "agree", "swapped"], pl.Boolean)
        met = pl.concat([pl.DataFrame(schema={"variant_id": pl.Int64, **flags}), *self._met])
        return met.group_by("variant_id").agg(pl.all().any())

    def warnings(self, format: str, n_variants: int | None) -> list[str]:
        """`n_variants` is the file's own number, if all of them were kept."""
        if self.studied.is_empty():
            return []
        met = self.outcome()
        return [*self._few_matches(met, format.lower(), n_variants), *_other_alleles(met)]

    def chromosomes_missed(self) -> list[str]:
        missed = self.studied.join(self._kinds, on="chrom", how="anti", maintain_order="left")
        return missed["chrom"].unique(maintain_order=True).to_list()

    def _few_matches(self, met: pl.DataFrame, format: str, n_variants: int | None) -> list[str]:
        matched = met.filter("match")
        if matched.is_empty():
            cause = _CHECK_BUILD
            if len(self._kinds) and not set(self._kinds["chrom"]) & set(self.studied["chrom"]):
                given = ", ".join(self._kinds["chrom"].unique().sort().head(3))
                cause = f"The studies have none of its chromosomes, such as {given}."
            return [f"NONE of the studies' variants matched. {cause}"]
        if n_variants is not None and len(matched) >= n_variants / 2:
            return []  # a short list, but of the right variants
        # A file of one chromosome, or of indels, is judged on those alone.
        due = self.studied.with_columns(snv=is_single_base()).join(self._kinds, ["chrom", "snv"])
        word = format.split()[0]
        noun, least = "variant", _LEAST_SHARE.get(word, _USUAL_LEAST_SHARE)
        if word in _MISSENSE_ONLY:
            missense = self._session.frame(
                "select variant_id from internal.variant_genes "
                "where consequence = 'missense_variant'"
            )
            known = due.join(missense, on="variant_id", how="semi")
            if len(known) >= _FEWEST_MISSENSE:
                due, noun, least = known, "missense variant", _USUAL_LEAST_SHARE
        found = len(due.join(matched, on="variant_id", how="semi"))
        if found >= least * len(due):
            return []
        return [
            f"FEW variants matched: {found:,} of the studies' {counted(len(due), noun)} that such "
            f"a file could hold. {_CHECK_BUILD} Or else the file was made for other studies."
        ]


def _compare(pairs: pl.DataFrame) -> pl.DataFrame:
    base, ref, alt = (pl.col(name).str.head(1) for name in ("ref", "ref_study", "alt_study"))
    is_snv = (pl.col("ref_study").str.len_bytes() == 1) & (pl.col("alt_study").str.len_bytes() == 1)
    return (
        pairs.group_by("variant_id")
        .agg(
            match=pl.col("same").any(),
            agree=((base == ref) | (is_snv & (base == alt))).any(),
            swapped=(pl.col("same") & (base != ref)).any(),
        )
        .select("variant_id", "match", "agree", "swapped")
    )


def _other_alleles(met: pl.DataFrame) -> list[str]:
    matched, agreeing, swapped = (int(met[name].sum()) for name in ("match", "agree", "swapped"))
    said = []
    if len(met) - agreeing > _MOST_DISAGREEING * len(met):
        said.append(
            f"REF DISAGREES for {len(met) - agreeing:,} of the {counted(len(met), 'variant')} at "
            "positions that the file has. The likely cause is another genome build, or studies "
            "that report the other strand."
        )
    if swapped > max(_MOST_SWAPPED * matched, 1):
        said.append(
            f"REF and ALT are SWAPPED in {swapped:,} of the {counted(matched, 'variant')} that "
            "matched. The likely cause is another genome build, or studies whose REF is not the "
            "genome's."
        )
    return said

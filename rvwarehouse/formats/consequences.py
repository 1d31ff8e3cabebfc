"""Annotators' consequence labels as Sequence Ontology terms."""

import re

import polars as pl

from rvwarehouse.formats.text.headers import fold

LOSS_OF_FUNCTION = (
    "transcript_ablation", "splice_acceptor_variant", "splice_donor_variant", "stop_gained",
    "frameshift_variant", "loss_of_function_variant",
)  # fmt: skip
OTHER_NONSYNONYMOUS = (
    "stop_lost", "start_lost", "inframe_insertion", "inframe_deletion", "inframe_indel",
    "missense_variant",
)  # fmt: skip
_OTHERS = (
    "exon_loss_variant", "gene_fusion", "transcript_amplification", "feature_elongation",
    "feature_truncation", "protein_altering_variant", "splice_donor_5th_base_variant",
    "splice_region_variant", "splice_donor_region_variant", "splice_polypyrimidine_tract_variant",
    "incomplete_terminal_codon_variant", "initiator_codon_variant", "start_retained_variant",
    "stop_retained_variant", "synonymous_variant", "coding_sequence_variant",
    "mature_miRNA_variant", "5_prime_UTR_premature_start_codon_gain_variant",
    "5_prime_UTR_truncation", "3_prime_UTR_truncation", "5_prime_UTR_variant",
    "3_prime_UTR_variant", "non_coding_transcript_exon_variant", "exon_variant", "intron_variant",
    "NMD_transcript_variant", "non_coding_transcript_variant", "coding_transcript_variant",
    "transcript_variant", "intragenic_variant", "gene_variant", "upstream_gene_variant",
    "downstream_gene_variant", "TFBS_ablation", "TFBS_amplification", "TF_binding_site_variant",
    "regulatory_region_ablation", "regulatory_region_amplification", "regulatory_region_variant",
    "intergenic_variant", "sequence_variant",
)  # fmt: skip
SEVERITY: tuple[str, ...] = (*LOSS_OF_FUNCTION, *OTHER_NONSYNONYMOUS, *_OTHERS)

# Besides these, each term is known without its "_variant". Case and punctuation never count.
_LABELS = {
    "splice_acceptor_variant": "splice_site_acceptor",
    # ANNOVAR and ANNO do not say which end of the intron; both ends are loss of function.
    "splice_donor_variant": "splice_site_donor splicing essential_splice_site essential_splice "
    "canonical_splice splice_site",
    "stop_gained": "nonsense stop_gain stopgain_SNV nonsense_mutation",
    "frameshift_variant": "frameshift_insertion frameshift_deletion frameshift_substitution "
    "frameshift_block_substitution frameshift_elongation frameshift_truncation frameshift_indel "
    "frame_shift_del frame_shift_ins",
    "loss_of_function_variant": "LoF pLoF PTV",
    "stop_lost": "stop_loss stoploss_SNV nonstop nonstop_mutation readthrough",
    "start_lost": "start_loss translation_start_site",
    "inframe_insertion": "conservative_inframe_insertion disruptive_inframe_insertion codon_gain "
    "nonframeshift_insertion codon_insertion codon_change_plus_codon_insertion in_frame_ins",
    "inframe_deletion": "conservative_inframe_deletion disruptive_inframe_deletion codon_loss "
    "nonframeshift_deletion codon_deletion codon_change_plus_codon_deletion in_frame_del",
    "inframe_indel": "inframe inframe_variant inframe_altering nonframeshift "
    "nonframeshift_substitution nonframeshift_block_substitution",
    "missense_variant": "nonsynonymous nonsynonymous_SNV nonsynonymous_variant nonsyn "
    "non_synonymous_coding missense_mutation rare_amino_acid_variant",
    "exon_loss_variant": "exon_deleted",
    "gene_fusion": "bidirectional_gene_fusion",
    "splice_region_variant": "normal_splice_site splice_site_region",
    "initiator_codon_variant": "non_synonymous_start",
    "start_retained_variant": "synonymous_start",
    "stop_retained_variant": "synonymous_stop",
    "synonymous_variant": "synonymous_SNV synonymous_coding silent syn",
    "coding_sequence_variant": "codon_region codon_change cds coding",
    "5_prime_UTR_premature_start_codon_gain_variant": "start_gain start_gained",
    "5_prime_UTR_variant": "UTR5 5UTR UTR_5_prime ncRNA_UTR5",
    "3_prime_UTR_variant": "UTR3 3UTR UTR_3_prime ncRNA_UTR3",
    "non_coding_transcript_exon_variant": "ncRNA_exonic non_coding_exon_variant",
    "exon_variant": "exonic",
    "intron_variant": "intronic ncRNA_intronic conserved_intron_variant",
    "non_coding_transcript_variant": "non_coding ncRNA ncRNA_splicing nc_transcript_variant",
    "upstream_gene_variant": "upstream",
    "downstream_gene_variant": "downstream",
    "intergenic_variant": "intergenic_region conserved_intergenic_variant IGR",
    "sequence_variant": "insertion deletion SNV structural_variation sequence_feature unknown "
    "structural_interaction_variant protein_protein_contact",
}
_RANKS = {
    fold(label): rank
    for rank, term in enumerate(SEVERITY)
    for label in (term, term.removesuffix("_variant"), *_LABELS.get(term, "").split())
}
_DETAILS = re.compile(r"\([^)]*\)|\[[^\]]*\]")
_JOINERS = re.compile(r"[&,+;|:]")


def to_terms(labels: pl.Series) -> tuple[pl.Series, list[str]]:
    """The most severe term of each label, and a warning if some are unknown.

    A label with no known part passes through unchanged.
    """
    terms: dict[str, str] = {}
    unknown: set[str] = set()
    for label in labels.drop_nulls().unique():
        parts = [part.strip() for part in _JOINERS.split(_DETAILS.sub("", label)) if part.strip()]
        ranks = [_RANKS[key] for key in map(fold, parts) if key in _RANKS]
        terms[label] = SEVERITY[min(ranks)] if ranks else label
        unknown.update(part for part in parts if fold(part) not in _RANKS)
    return labels.replace(terms) if terms else labels, _report(sorted(unknown))


def is_consequence(label: str) -> bool:
    return any(fold(part) in _RANKS for part in _JOINERS.split(_DETAILS.sub("", label)))


def _report(unknown: list[str]) -> list[str]:
    if not unknown:
        return []
    more = f" and {len(unknown) - 10:,} more" if len(unknown) > 10 else ""
    return [
        "unknown consequence labels are kept as written, and put no variant in a built-in mask: "
        f"{', '.join(map(repr, unknown[:10]))}{more}"
    ]

"""Open the files that a study is summarized from, and keep the output off them."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from rvwarehouse.errors import UsageError
from rvwarehouse.formats.bundle import bundle_path
from rvwarehouse.formats.genotypes import open_ped, open_plink, open_vcf
from rvwarehouse.formats.genotypes.model import GenotypeFile
from rvwarehouse.formats.pedigree import read_columns
from rvwarehouse.formats.phenotypes import (
    PhenotypeFile,
    read_phenotype_pedigree,
    read_phenotype_table,
)
from rvwarehouse.formats.raremetal.writer import study_paths
from rvwarehouse.paths import File


def open_genotypes(
    vcf: File | None,
    pgen: File | None,
    bed: File | None,
    ped: File | None,
    dat: File | None,
    dosage: bool,
    dosage_field: str | None,
) -> GenotypeFile:
    if sum(source is not None for source in (vcf, pgen, bed)) > 1:
        raise UsageError("Give only one of --vcf, --pgen and --bed.")
    if vcf is not None:
        return open_vcf(Path(vcf), dosage=dosage_field or ("DS" if dosage else None))
    if dosage_field is not None:
        raise UsageError("--dosage-field names a field of a VCF, so it needs --vcf.")
    if pgen is not None:
        return open_plink(_with_suffix(Path(pgen), ".pgen"))
    if dosage:
        raise UsageError("--dosage needs --vcf or --pgen; other genotypes hold only calls.")
    if bed is not None:
        return open_plink(_with_suffix(Path(bed), ".bed"))
    if ped is None or dat is None or all(each.kind != "M" for each in read_columns(Path(dat), [])):
        raise UsageError("Give genotypes: --vcf, --pgen, --bed, or --ped and --dat with markers.")
    return open_ped(Path(ped), Path(dat))


def _with_suffix(path: Path, suffix: str) -> Path:
    """A prefix may have both kinds of PLINK files, and the option says which is meant."""
    whole = Path(f"{path}{suffix}")
    return whole if whole.exists() else path


def open_phenotypes(
    pheno: File | None,
    ped: File | None,
    dat: File | None,
    covar: File | None,
    id_column: str | None,
) -> list[PhenotypeFile]:
    """The file of traits, and then any other of covariates."""
    if pheno is not None:
        files = [read_phenotype_table(Path(pheno), id_column)]
    elif ped is not None and dat is not None:
        files = [read_phenotype_pedigree(Path(ped), Path(dat))]
    else:
        raise UsageError("Give phenotypes: --pheno, or --ped and --dat.")
    if covar is not None and not _same_file(Path(covar), files[0].table.path):
        files.append(read_phenotype_table(Path(covar), id_column, stem="COVAR"))
    return files


def check_outputs(
    out: Path, traits: Sequence[str], bundle: bool, inputs: Iterable[File | None]
) -> None:
    if out.name in ("", ".."):
        raise UsageError(f"--out takes the start of the files' names, such as {out / 'cohort'}.")
    if not out.parent.is_dir():
        raise UsageError(f"--out {out} is in a folder that does not exist.")
    folded = [trait.casefold() for trait in traits]
    read = [Path(path) for path in inputs if path is not None]
    for trait in traits:
        if folded.count(trait.casefold()) > 1:
            raise UsageError(f"Two traits would be written to the files of {trait}; rename one.")
        texts = [Path(f"{path}{end}") for path in study_paths(out, trait) for end in ("", ".tbi")]
        for written in [bundle_path(out, trait)] if bundle else texts:
            if any(_same_file(written, path) for path in read):
                raise UsageError(
                    f"--out {out} would overwrite {written}, which this command reads."
                )


def _same_file(one: Path, other: Path) -> bool:
    return one.exists() and other.exists() and one.samefile(other)

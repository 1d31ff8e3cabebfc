"""What an analyst can ask for. The fields are the keyword arguments of `Warehouse`'s methods."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, TypeVar

from rvwarehouse.analysis.parallel.shards import WHOLE, Shard
from rvwarehouse.analysis.weighting import known_weights
from rvwarehouse.errors import UsageError
from rvwarehouse.paths import File
from rvwarehouse.stats.model import RHO_GRID, Tuning
from rvwarehouse.stats.monte_carlo import Sampling
from rvwarehouse.stats.registry import TESTS
from rvwarehouse.stats.shares import SHARES
from rvwarehouse.store.settings import proportion

if TYPE_CHECKING:
    from distributed import Client

Names = str | Sequence[str] | None
Numbers = float | Sequence[float] | None
Spa = Literal["auto", "on", "off"]
MissingLd = Literal["drop", "independent"]
ConditionMissing = Literal["drop", "keep"]
T = TypeVar("T", str, float)

AUTO = "auto"
NO_CUTOFF = 0.5
_DEFAULT_TESTS = ("burden", "skat", "vt")
_DEFAULT_CUTOFFS = (0.01, 0.05)


def several(value: T | Iterable[T] | None) -> list[T]:
    """One value or many as a list without repeats."""
    if value is None:
        return []
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [value]
    return list(dict.fromkeys(value))


@dataclass(frozen=True)
class Analysis:
    """One test with one weighting, run on the groups of one frequency cutoff."""

    test: str
    weights: str
    max_maf: float


@dataclass(frozen=True, kw_only=True)
class Scope:
    """The studies to pool, and the QC that their rows must pass."""

    trait: Names = None
    study: Names = None
    min_call_rate: float | None = None
    min_hwe_p: float | None = None
    missing_ld: MissingLd = "drop"

    def __post_init__(self) -> None:
        _one_of("--missing-ld", self.missing_ld, "drop", "independent")

    @property
    def independent(self) -> bool:
        """Whether a scored variant with no LD is kept, as uncorrelated with the rest."""
        return self.missing_ld == "independent"

    def qc_limits(self) -> dict[str, float]:
        """The limits that replace the warehouse's settings."""
        given = {"min_call_rate": self.min_call_rate, "min_hwe_p": self.min_hwe_p}
        return {name: proportion(name, x) for name, x in given.items() if x is not None}


@dataclass(frozen=True, kw_only=True)
class Selection(Scope):
    """A scope, the part of the genome to look at, and what to condition on."""

    gene: Names = None
    region: Names = None
    variants: Names = None
    condition: Names = None
    condition_missing: ConditionMissing = "drop"
    condition_window: int = 500_000
    condition_p: float = 3e-7
    spa: Spa = "auto"
    save: str | None = None
    replace: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        _one_of("--spa", self.spa, "auto", "on", "off")
        _one_of("--condition-missing", self.condition_missing, "drop", "keep")
        if self.conditions_stepwise() and len(several(self.condition)) > 1:
            raise UsageError("--condition takes either auto or variants, not both.")
        if not 0 <= self.condition_window < 2**31:
            raise UsageError(f"--condition-window cannot be {self.condition_window} bases.")
        _check_p("--condition-p", self.condition_p)
        if self.replace and self.save is None:
            raise UsageError("--replace goes with --save.")

    def conditions_stepwise(self) -> bool:
        return AUTO in (str(name).lower() for name in several(self.condition))

    def selectors(self) -> list[str]:
        given = {"gene": self.gene, "region": self.region, "variants": self.variants}
        return [name for name, value in given.items() if value is not None]


@dataclass(frozen=True, kw_only=True)
class SingleRequest(Selection):
    """Single-variant meta-analysis of the variants selected, or of all."""

    significant: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.selectors()) > 1:
            raise UsageError("Give at most one of --gene, --region and --variants.")
        if self.conditions_stepwise() and not self.selectors():
            raise UsageError("--condition auto needs --gene, --region or --variants.")


@dataclass(frozen=True, kw_only=True)
class GroupRequest(Selection):
    """Gene-level tests."""

    all: bool = False
    gene_sets: File | None = None
    window: int | None = None
    step: int | None = None
    mask: Names = None
    max_maf: Numbers = None
    test: Names = None
    weights: Names = None
    vt_by: Literal["maf", "mac"] = "maf"
    rho: Numbers = None
    acat_mac: float = Tuning.acat_mac
    collapse_mac: float | None = None  # by default, as the trait needs
    method: Literal["analytic", "monte-carlo"] = "analytic"
    confirm: float | None = None
    seed: int = Sampling.seed
    exceedances: int = Sampling.exceedances
    max_draws: int = Sampling.max_draws
    combine: bool = False
    by_study: bool = False
    leave_out: Literal["variant", "study"] | None = None
    top_variant: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_selection()
        _one_of("--method", self.method, "analytic", "monte-carlo")
        if self.confirm is not None:
            _check_p("--confirm", self.confirm)
            if self.method != "analytic":
                raise UsageError("--confirm checks analytic p-values, so it takes no --method.")
        if self.leave_out is not None:
            _one_of("--leave-out", self.leave_out, "variant", "study")
        if self.combine and (self.leave_out == "variant" or self.confirm is not None):
            raise UsageError("--combine goes with neither --leave-out variant nor --confirm.")
        self.plan()
        self.tuning()
        self.sampling()

    def _check_selection(self) -> None:
        # With --gene-sets or --window, --all goes without saying.
        whole = self.all or self.gene_sets is not None
        if len(self.selectors()) + whole not in ((1,) if self.window is None else (0, 1)):
            raise UsageError("Give exactly one of --gene, --region, --variants and --all.")
        if self.window is None:
            if self.step is not None:
                raise UsageError("--step goes with --window.")
        elif self.gene_sets is not None:
            raise UsageError("Give either --gene-sets or --window.")
        elif not 0 < self.window_step() <= self.window < 2**31:
            raise UsageError("--step must be from 1 to --window, or variants would be skipped.")

    def is_scan(self) -> bool:
        return self.all or self.gene_sets is not None or self.window is not None

    def names_one_group(self) -> bool:
        return not self.is_scan() and len(several(self.gene) + several(self.region)) <= 1

    def window_step(self) -> int:
        return max((self.window or 0) // 2, 1) if self.step is None else self.step

    def plan(self) -> list[Analysis]:
        """With no test and no cutoff named, the five analyses of Liu et al."""
        tests = [known_test(name) for name in several(self.test)]
        cutoffs = sorted(_cutoff(value) for value in several(self.max_maf))
        schemes = [known_weights(name) for name in several(self.weights)]
        return [
            Analysis(test, weights, cutoff)
            for test in tests or _DEFAULT_TESTS
            for weights in schemes or [TESTS[test].default_weights]
            for cutoff in cutoffs or _DEFAULT_CUTOFFS
            if tests or cutoffs or (test, cutoff) != ("vt", 0.01)
        ]

    def cutoffs(self) -> list[float]:
        return sorted({analysis.max_maf for analysis in self.plan()})

    def weightings(self) -> list[str]:
        return several(analysis.weights for analysis in self.plan())

    def tuning(self) -> Tuning:
        _one_of("--vt-by", self.vt_by, "maf", "mac")
        rho = tuple(sorted(map(float, several(self.rho)))) or RHO_GRID
        for value in rho:
            if not 0 <= value <= 1:
                raise UsageError(f"--rho must be from 0 to 1, not {value:g}.")
        if not self.acat_mac >= 0:
            raise UsageError(f"--acat-mac must be 0 or more, not {self.acat_mac:g}.")
        if self.collapse_mac is not None and not self.collapse_mac >= 0:
            raise UsageError(f"--collapse-mac must be 0 or more, not {self.collapse_mac:g}.")
        return Tuning(
            vt_by=self.vt_by, rho=rho, acat_mac=self.acat_mac, collapse_mac=self.collapse_mac or 0
        )

    def sampling(self) -> Sampling:
        return Sampling(seed=self.seed, exceedances=self.exceedances, max_draws=self.max_draws)


@dataclass(frozen=True, kw_only=True)
class ScanRequest(GroupRequest):
    """Gene-level tests, with where to run them, which part, and how to show the rows."""

    shard: str | None = None  # I/N
    client: "Client | str | None" = None  # of Dask, or its scheduler's address
    wide: bool = False
    significant: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.part()
        check_showing(self.shard, "test", wide=self.wide, significant=self.significant)

    def part(self) -> Shard:
        return WHOLE if self.shard is None else Shard.parse(self.shard)


@dataclass(frozen=True, kw_only=True)
class ExplainRequest(Scope):
    """The candidates of genes' groups, and their shares of one test's statistic."""

    gene: str | Sequence[str]
    mask: Names = None
    max_maf: Numbers = None
    test: str = "burden"
    weights: str | None = None
    spa: Spa = "auto"

    def as_test(self) -> GroupRequest:
        _one_of("--test", known_test(self.test), *SHARES)
        if not several(self.gene):
            raise UsageError("Name a gene to explain, with --gene.")
        return replace(GroupRequest(**vars(self)), max_maf=several(self.max_maf) or 0.05)


def check_showing(shard: str | None, kind: str, *, wide: bool, significant: bool) -> None:
    """A shard cannot know the threshold, and only long rows can be merged."""
    if shard is not None and (wide or significant):
        option = "--wide" if wide else "--significant"
        raise UsageError(f"A shard takes no {option}. Give it to `rvw runs merge`.")
    if wide and kind == "single":
        raise UsageError("A run of `rvw single` has one test, so it takes no --wide.")


def known_test(name: str) -> str:
    for test in TESTS:
        if _letters(test) == _letters(name):
            return test
    raise UsageError(f"Unknown test '{name}'. The tests are {', '.join(TESTS)}.")


def _letters(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.lower())


def _one_of(option: str, value: str, *allowed: str) -> None:
    if value not in allowed:
        raise UsageError(f"{option} must be {' or '.join(allowed)}, not '{value}'.")


def _check_p(option: str, value: float) -> None:
    if not 0 < value <= 1:
        raise UsageError(f"{option} is a p-value, above 0 and at most 1, not {value:g}.")


def _cutoff(value: float) -> float:
    if not 0 < value <= 0.5:
        raise UsageError(
            f"--max-maf must be above 0 and at most 0.5, not {value:g}. For 1%, give 0.01."
        )
    return float(value)

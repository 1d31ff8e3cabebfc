"""Fixed quasi-random points, made a block at a time when first needed.

The leading coordinates are a Sobol sequence under independent digital shifts, whose spread gives
a standard error. Later coordinates, where an even spacing gains little, are pseudo-random.
"""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from rvwarehouse.arrays import Floats

REPLICATES = 16
# Blocks double from the first size to the largest, in points of each replicate.
_FIRST_BLOCK, _LARGEST_BLOCK = 16, 64

_SEED = 20140201
_BITS = 30
_UNIFORMS = 3
_SLAB = 16  # coordinates made and cached together

# Joe and Kuo's primitive polynomials, as bits, and starting values, from the second coordinate on.
_RECURRENCES = (
    (0b11, (1,)),
    (0b111, (1, 3)),
    (0b1011, (1, 3, 1)),
    (0b1101, (1, 1, 1)),
    (0b10011, (1, 1, 3, 3)),
    (0b11001, (1, 3, 5, 13)),
    (0b100101, (1, 1, 5, 5, 17)),
    (0b101001, (1, 1, 5, 5, 5)),
    (0b101111, (1, 1, 7, 11, 19)),
    (0b110111, (1, 1, 5, 1, 1)),
    (0b111011, (1, 1, 1, 3, 11)),
    (0b111101, (1, 3, 5, 5, 31)),
    (0b1000011, (1, 3, 3, 9, 7, 49)),
    (0b1011011, (1, 1, 1, 15, 21, 21)),
    (0b1100001, (1, 3, 1, 13, 27, 49)),
)


@cache
def block_range(block: int) -> range:
    """Which points of the sequence a block holds."""
    if block == 0:
        return range(_FIRST_BLOCK)
    doublings = (_LARGEST_BLOCK // _FIRST_BLOCK).bit_length()
    if block < doublings:
        return range(_FIRST_BLOCK << (block - 1), _FIRST_BLOCK << block)
    start = (block - doublings + 1) * _LARGEST_BLOCK
    return range(start, start + _LARGEST_BLOCK)


def normal_block(block: int, dimension: int) -> NDArray[np.float32]:
    """Standard normals, (dimension, points), with one replicate after another."""
    slabs = [_normal_slab(block, slab) for slab in range(-(-dimension // _SLAB))]
    return (slabs[0] if len(slabs) == 1 else np.concatenate(slabs))[:dimension]


@lru_cache(maxsize=64)
def uniform_block(block: int) -> Floats:
    """Three uniform coordinates that go with the normals of the same block."""
    return _shifted_sobol(block)[:_UNIFORMS].copy()


def sobol_integers(block: int) -> NDArray[np.int64]:
    """One block of the unshifted sequence, (coordinates, points), in units of 2^-30."""
    index = np.array(block_range(block))
    bits = (index >> np.arange(int(index[-1]).bit_length())[:, None]) & 1
    points: NDArray[np.int64] = np.bitwise_xor.reduce(
        _directions()[:, : len(bits), None] * bits, axis=1
    )
    return points


@lru_cache(maxsize=512)  # 32 MB
def _normal_slab(block: int, slab: int) -> NDArray[np.float32]:
    random = np.random.default_rng([_SEED, block, slab + 1])
    normals = random.standard_normal((_SLAB, REPLICATES * len(block_range(block))), np.float32)
    if slab == 0:
        even = _shifted_sobol(block)[_UNIFORMS:]
        normals[: len(even)] = ndtri(even)
    return normals


@lru_cache(maxsize=1)
def _shifted_sobol(block: int) -> Floats:
    points = sobol_integers(block)
    shifts = np.random.default_rng(_SEED).integers(1 << _BITS, size=(len(points), REPLICATES, 1))
    shifted: Floats = ((points[:, None, :] ^ shifts) + 0.5) / (1 << _BITS)
    return shifted.reshape(len(points), -1)


@cache
def _directions() -> NDArray[np.int64]:
    odd = [[1] * _BITS, *(_extend(polynomial, start) for polynomial, start in _RECURRENCES)]
    return np.array(odd, dtype=np.int64) << np.arange(_BITS - 1, -1, -1)


def _extend(polynomial: int, start: tuple[int, ...]) -> list[int]:
    """Sobol's recurrence, from the starting values to one value a bit."""
    values, degree = list(start), len(start)
    while len(values) < _BITS:
        value = values[-degree]
        for lag in range(1, degree + 1):
            if polynomial >> (degree - lag) & 1:
                value ^= values[-lag] << lag
        values.append(value)
    return values

"""Normal draws in bulk."""

import math

import numpy as np
from numpy.typing import NDArray


def standard_normals(shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[np.float32]:
    """Box and Muller's method in single precision, where numpy's vector functions make it quicker than `rng`'s own.

    A radius takes 32 random bits, so the draws reach 6.7 standard deviations.
    """
    size = math.prod(shape)
    bits = rng.integers(2**64, size=(size + 1) // 2, dtype=np.uint64).view(np.uint32)
    draws = bits.astype(np.float32)
    radius, angle = draws.reshape(2, -1)
    radius[:] = np.sqrt(-2 * np.log((radius + 0.5) * 2.0**-32))
    angle *= 2 * math.pi * 2.0**-32
    radius[:], angle[:] = radius * np.cos(angle), radius * np.sin(angle)
    return draws[:size].reshape(shape)

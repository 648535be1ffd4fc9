"""Random numbers named by what they are for.

Each stream is SHAKE-128 of its key, so it is the same on every machine and in every release of
Python and numpy, and no draw depends on which others were made before it.
"""

import hashlib
import json
import math
import struct
from statistics import NormalDist

_NORMAL = NormalDist()


def random_bytes(count: int, *key: str | int) -> bytes:
    return hashlib.shake_128(json.dumps(key).encode()).digest(count)


def _words(count: int, *key: str | int) -> tuple[int, ...]:
    return struct.unpack(f"<{count}Q", random_bytes(8 * count, *key))


def indices(count: int, size: int, *key: str | int) -> list[int]:
    """Whole numbers below `size`, with replacement. A longer draw starts with the shorter one."""
    return [word * size >> 64 for word in _words(count, *key)]


def uniforms(count: int, *key: str | int) -> list[float]:
    """Strictly between 0 and 1."""
    return [((word >> 12) + 0.5) / 2**52 for word in _words(count, *key)]


def poisson(mean: float, *key: str | int) -> int:
    """By inversion, so that a higher mean never gives a lower count."""
    count, left = 0, uniforms(1, *key)[0]
    while mean and count < 10 * mean + 50:
        left -= math.exp(count * math.log(mean) - mean - math.lgamma(count + 1))
        if left <= 0:
            break
        count += 1
    return count


def log_sigma(spread: float) -> float:
    """The deviation of the logarithm, for a lognormal whose deviation over its mean is `spread`."""
    return math.sqrt(math.log1p(spread * spread))


def lognormal(mean: float, spread: float, *key: str | int) -> float:
    """Rounded to three decimals, which hides the last bit in which maths libraries differ."""
    if not spread:
        return mean
    sigma = log_sigma(spread)
    normal = _NORMAL.inv_cdf(uniforms(1, *key)[0])
    return round(mean * math.exp(sigma * normal - sigma * sigma / 2), 3)

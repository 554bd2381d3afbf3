"""Matrix products that stay fast inside QGIS.

On Linux, QGIS loads GSL, whose plain loops have the names of the C functions of BLAS. A numpy that
uses the system's BLAS is then bound to those, and its products take ten times as long. scipy calls
BLAS by its Fortran names, which GSL lacks.
"""

from __future__ import annotations

import ctypes
import sys
from functools import cache

import numpy as np
from scipy.linalg.blas import sgemm


def product(a: np.ndarray, b: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """``np.matmul`` for two matrices, or for a matrix and a stack of them in either order."""
    if not (has_gsl() and a.dtype == b.dtype == np.float32 and a.size and b.size):
        return np.matmul(a, b, out=out)
    stack = max(a.shape[:-2], b.shape[:-2])
    if out is None:
        out = np.empty((*stack, a.shape[-2], b.shape[-1]), dtype=np.float32)
    # Fortran reads each matrix as its transpose, so it is given the factors the other way round.
    first, second = (_transposes(np.ascontiguousarray(each), stack) for each in (b, a))
    for left, right, target in zip(first, second, _transposes(out, stack)):
        result = sgemm(1.0, left, right, 0.0, target, 0, 0, 1)
        if result is not target:  # it is written in place only if its rows are contiguous
            target[:] = result
    return out


@cache
def has_gsl() -> bool:
    """Whether the program that runs Python has loaded GSL for all its libraries to see."""
    return sys.platform == "linux" and hasattr(ctypes.CDLL(None), "gsl_version")


def _transposes(matrices: np.ndarray, stack: tuple[int, ...]) -> list[np.ndarray]:
    """Each matrix of a stack; a single one as many times as the `stack` is high."""
    if matrices.ndim == 2:
        return [matrices.T] * (stack[0] if stack else 1)
    return list(matrices.swapaxes(1, 2))

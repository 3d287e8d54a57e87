"""Linear algebra for matrices so small that a call to LAPACK costs more than its work."""

import math

import numpy as np

from .compile import helper, kernel

_LARGEST_FOR_JACOBI = 6


def eigh_many(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues, in any order, and eigenvectors of a stack of correlation matrices."""
    if matrices.shape[1] > _LARGEST_FOR_JACOBI:
        return np.linalg.eigh(matrices)
    rotated, vectors = np.array(matrices, order="C"), np.empty(matrices.shape)
    _jacobi(rotated, vectors)
    return rotated.diagonal(axis1=1, axis2=2), vectors


@kernel
def _jacobi(matrices: np.ndarray, vectors: np.ndarray) -> None:
    """Rotate each matrix until it is diagonal."""
    n = matrices.shape[1]
    for m in range(len(matrices)):
        a, v = matrices[m], vectors[m]
        for i in range(n):
            for j in range(n):
                v[i, j] = i == j
        rotating = True
        while rotating:
            rotating = False
            for p in range(n):
                for q in range(p):
                    if not abs(a[p, q]) > 1e-15:
                        continue
                    rotating = True
                    half = (a[q, q] - a[p, p]) / 2
                    root = math.sqrt(half * half + a[p, q] * a[p, q])
                    tangent = a[p, q] / (half + math.copysign(root, half))
                    c = 1 / math.sqrt(1 + tangent * tangent)
                    s = tangent * c
                    pp, qq = a[p, p] - tangent * a[p, q], a[q, q] + tangent * a[p, q]
                    for k in range(n):
                        kp, kq = a[k, p], a[k, q]
                        a[k, p], a[k, q] = c * kp - s * kq, s * kp + c * kq
                        kp, kq = v[k, p], v[k, q]
                        v[k, p], v[k, q] = c * kp - s * kq, s * kp + c * kq
                    for k in range(n):
                        a[p, k], a[q, k] = a[k, p], a[k, q]
                    a[p, p], a[q, q], a[p, q], a[q, p] = pp, qq, 0.0, 0.0


@helper
def factorise(matrix: np.ndarray, n: int) -> None:
    """Cholesky, in place on the lower triangle; the diagonal gets its reciprocal."""
    for i in range(n):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = rest * matrix[j, j]
            else:  # the floor keeps a direction without curvature from giving NaN
                matrix[i, i] = 1 / math.sqrt(max(rest, 1e-14 * matrix[i, i], 1e-200))


@helper
def solve_factorised(factor: np.ndarray, n: int, vector: np.ndarray) -> None:
    """Replace `vector` by the solution of the system that `factorise` prepared."""
    for i in range(n):
        rest = vector[i]
        for k in range(i):
            rest -= factor[i, k] * vector[k]
        vector[i] = rest * factor[i, i]
    for back in range(n):
        i = n - 1 - back
        vector[i] = solved = vector[i] * factor[i, i]
        for k in range(i):
            vector[k] -= factor[i, k] * solved

"""Calling the user's functions: a fault is named, and a point outside a function's domain gives NaN."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from irbilevel.smooth.level import Function, Vector
from irbilevel.smooth.matrices import Matrix, beside, dense, zeros
from irbilevel.status import SetupError, Stop


def _call(name: str, function: Callable[..., Any], *arguments: Vector) -> Any:
    try:
        return function(*arguments)
    except (Stop, MemoryError):
        raise
    except Exception as error:
        # Python's `math` raises where NumPy returns NaN.
        if isinstance(error, ArithmeticError) or "math domain" in str(error) or str(error).startswith("expected a "):
            return error
        x, y = (np.array2string(each, threshold=8, separator=", ") for each in arguments[:2])
        raise SetupError(f"{name} raised {type(error).__name__}: {error} (at x = {x}, y = {y})") from error


class Checked:
    """A function of (x, y), as a function of one vector that returns one vector."""

    def __init__(self, name: str, function: Function, split: int, size: int | None) -> None:
        self.name, self._function, self._split, self.size = name, function, split, size
        self.calls = 0
        self.complaint = ""
        """The last error that was taken to mean "outside the domain"."""

    def __call__(self, point: Vector) -> Vector:
        """Return the values."""
        own, self.calls = point.copy(), self.calls + 1
        given = _call(self.name, self._function, own[: self._split], own[self._split :])
        if isinstance(given, float) and self.size == 1:
            return np.array([given])
        if type(given) is np.ndarray and given.dtype == float and given.shape == (self.size,):
            return given.copy()
        if isinstance(given, Exception):
            self.complaint = f"{type(given).__name__}: {given}"
            return np.full(self.size or 1, np.nan)
        values = self._numbers(given)
        if self.size is None:
            self.size = len(values)
        if len(values) != self.size:
            wanted = "one number" if self.size == 1 else f"{self.size} values, as it did before"
            raise SetupError(f"{self.name} must return {wanted}, not an array of shape {np.shape(given)}")
        return values

    def _numbers(self, given: Any) -> Vector:
        try:
            values = np.array(given, ndmin=1)
        except ValueError:
            # Such as [x - 1, y[0]], where x is a vector.
            values = np.concatenate([self._numbers(part) for part in given])
        if values.dtype.kind == "c":
            values = np.where(values.imag == 0, values.real, np.nan)
        if values.dtype.kind not in "fiu":
            hint = "; write `a <= b` as `a - b`" if values.dtype.kind == "b" else ""
            raise SetupError(f"{self.name} must return numbers, not {given!r:.60}{hint}")
        if values.ndim > 1 and values.size != max(values.shape):
            raise SetupError(f"{self.name} must return a number or a vector, not an array of shape {values.shape}")
        return values.ravel().astype(float, copy=False)


def derivative(
    name: str, function: Callable[..., Any], arguments: tuple[Vector, ...], rows: int, large: bool
) -> Matrix:
    """Return a derivative that the user gives as the pair (block for x, block for y), as one matrix."""
    given, widths = _call(name, function, *(each.copy() for each in arguments)), [len(each) for each in arguments[:2]]
    if isinstance(given, Exception):
        return np.full((rows, sum(widths)), np.nan)
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise SetupError(f"{name} must return a pair: the block for x, then the block for y")
    blocks = []
    for variable, block, width in zip("xy", given, widths, strict=True):
        try:
            matrix = zeros(rows, width, large) if block is None else block if sparse.issparse(block) else dense(block)
        except (TypeError, ValueError) as error:
            raise SetupError(f"{name} must return numbers in its block for {variable}") from error
        if matrix.ndim < 2 and min(rows, width) <= 1 and np.prod(matrix.shape) == rows * width:
            matrix = matrix.reshape(rows, width)
        if matrix.shape != (rows, width):
            raise SetupError(
                f"{name} must have the shape {(rows, width)} in its block for {variable}, not {matrix.shape}"
            )
        blocks.append(matrix)
    # A block that comes dense, and is large, is full for a reason.
    keep_sparse = large and not (rows > 1 and isinstance(blocks[1], np.ndarray) and blocks[1].size > 1e4)
    return beside(blocks) if keep_sparse and rows > 1 else beside([dense(block) for block in blocks])

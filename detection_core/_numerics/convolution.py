"""An FIR filter on tiles of fixed size. A tile's result does not depend on the tiles beside it in a batch."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._support.checks import Samples

Values = NDArray[np.float32 | np.float64 | np.complex64 | np.complex128]

_LONGEST_PRODUCT = 64
_GROUP = 16
_TILE = 3072
_LINE = 64


def aligned(size: int, dtype: np.dtype[np.generic]) -> Values:
    """An empty array that starts on a cache line. BLAS filters a quarter faster when all three do."""
    raw = np.empty(size * dtype.itemsize + _LINE, np.uint8)
    return np.ndarray(size, dtype, raw, -raw.__array_interface__["data"][0] % _LINE)


class Gain:
    tile, overlap = _TILE, 0

    def __init__(self, tap: complex) -> None:
        self._tap = tap

    def __call__(self, x: Values) -> Values:
        return np.multiply(x, self._tap)


class Product:
    """A short filter as a real matrix, which takes a window of samples to a group of outputs.

    That is quicker than transforms. Its rounding also stays local, where a transform would spread a strong
    burst's over the noise beside it, so single precision is enough.
    """

    def __init__(self, taps: Samples, dtype: np.dtype[np.generic]) -> None:
        self.overlap = -(-(taps.size - 1) // _GROUP) * _GROUP
        self._window = self.overlap + _GROUP
        self._rows = 1 << (_TILE // self._window).bit_length() - 1
        self.tile = self._rows * self._window
        matrix = np.zeros((self._window, _GROUP), taps.dtype)
        for output in range(_GROUP):
            matrix[self.overlap + output - np.arange(taps.size), output] = taps
        if dtype.kind == "c":
            matrix = np.kron(matrix.real, np.eye(2)) + np.kron(matrix.imag, [[0, 1], [-1, 0]])
        self._matrix = aligned(matrix.size, np.empty(0, dtype).real.dtype).reshape(matrix.shape)
        self._matrix[:] = matrix

    def __call__(self, x: Values) -> Values:
        y, real = aligned(x.size - self.overlap, x.dtype), self._matrix.dtype
        # BLAS takes no rows that overlap, so the windows are dealt into phases in which they do not.
        shape = y.size // self.tile, self._window // _GROUP, self._rows
        strides = self.tile * x.itemsize, _GROUP * x.itemsize, self._window * x.itemsize, real.itemsize
        windows: Values = np.ndarray((*shape, len(self._matrix)), real, x, strides=strides)
        groups: Values = np.ndarray((*shape, self._matrix.shape[1]), real, y, strides=strides)
        np.matmul(windows, self._matrix, out=groups)
        return y


class OverlapSave:
    """A long filter by transforms, always in double precision."""

    def __init__(self, taps: Samples, dtype: np.dtype[np.generic]) -> None:
        self._size, self.overlap = 1 << (8 * taps.size).bit_length(), taps.size - 1
        self.tile = self._size - self.overlap
        self._forward, self._back = (fft.fft, fft.ifft) if dtype.kind == "c" else (fft.rfft, fft.irfft)
        self._response = self._forward(taps, self._size)

    def __call__(self, x: Values) -> Values:
        rows = np.lib.stride_tricks.sliding_window_view(x, self._size)[:: self.tile]
        spectra = self._forward(rows.astype(np.result_type(x, float)))
        spectra *= self._response
        return self._back(spectra, self._size)[:, self.overlap :].astype(x.dtype).ravel()


# Each gives `tile` outputs for each `tile` inputs, after `overlap` earlier ones. Its input is contiguous.
Filter = Gain | Product | OverlapSave


def filter_for(taps: Samples, dtype: np.dtype[np.generic]) -> Filter:
    if taps.size == 1:
        return Gain(taps[0].real.item() if not taps[0].imag else taps[0].item())
    return (Product if taps.size <= _LONGEST_PRODUCT + 1 else OverlapSave)(taps, dtype)

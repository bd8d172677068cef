"""Memory for results. Fresh pages cost as much as a batch's dynamics, so freed ones are reused."""

import math
import weakref
from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np

_SIZES = range(1 << 18, 1 << 25)  # bytes; smaller blocks stay with malloc, and larger ones go back
_SPARE: deque[memoryview] = deque(maxlen=2)


def result_array(shape: tuple[int, ...], dtype: type = np.float64) -> Any:
    """Like `numpy.empty`."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size not in _SIZES:
        return np.empty(shape, dtype)
    block = None
    with suppress(IndexError):
        while len(block := _SPARE.pop()) != size:
            block = None
    block = block or np.empty(size, np.uint8).data
    flat: Any = np.frombuffer(block, dtype)  # every view of it keeps it alive
    weakref.finalize(flat, _SPARE.append, block).atexit = False
    return flat.reshape(shape)

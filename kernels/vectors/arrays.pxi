# Between NumPy's rows (one sample each) and the kernels' lanes (one joint each).

cimport numpy as cnp
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

import numpy as np

cnp.import_array()


cdef extern from "Python.h":
    void* PyMem_RawCalloc(size_t count, size_t size)
    void PyMem_RawFree(void* block)


cdef struct Rows:
    double* data
    Py_ssize_t count
    Py_ssize_t stride  # doubles from one row to the next


cdef inline bint is_native(object array, int ndim) noexcept:
    return (
        cnp.PyArray_Check(array)
        and cnp.PyArray_NDIM(<cnp.ndarray>array) == ndim
        and cnp.PyArray_TYPE(<cnp.ndarray>array) == cnp.NPY_DOUBLE
        and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>array)
    )


cdef inline Rows first_rows(object array, Py_ssize_t count, Py_ssize_t width) noexcept:
    cdef Rows rows
    rows.data = <double*>cnp.PyArray_DATA(<cnp.ndarray>array)
    rows.count = count
    rows.stride = width
    return rows


cdef Rows rows_of(object array, Py_ssize_t count, Py_ssize_t width, bint written) except *:
    """The last check before pointers: a C-ordered float64 array of shape (count, width)."""
    if not (
        is_native(array, 2)
        and cnp.PyArray_DIM(<cnp.ndarray>array, 0) == count
        and cnp.PyArray_DIM(<cnp.ndarray>array, 1) == width
        and (not written or cnp.PyArray_ISWRITEABLE(<cnp.ndarray>array))
    ):
        raise ValueError(f"expected a C-ordered float64 array of shape ({count}, {width})")
    return first_rows(array, count, width)


cdef inline Rows window(Rows rows, Py_ssize_t first_row, Py_ssize_t first_column) noexcept nogil:
    """Up to LANES rows, from the given row and column on."""
    rows.data += first_row * rows.stride + first_column
    rows.count = min(rows.count - first_row, <Py_ssize_t>LANES)
    return rows


cdef inline Rows single_row(Rows rows, Py_ssize_t k) noexcept nogil:
    rows.data += k * rows.stride
    rows.count = 1
    return rows


cdef inline Rows samples_from(Rows rows, Py_ssize_t k, bint stream) noexcept nogil:
    """Consecutive rows for the lanes, or row k for all of them."""
    return window(rows, k, 0) if stream else single_row(rows, k)


cdef inline void load_tile(Rows rows, int column, int count, lanes* target) noexcept nogil:
    """Transpose up to LANES columns of up to LANES rows."""
    cdef lanes[LANES] tile
    cdef int k
    for k in range(LANES):
        tile[k] = load_part(rows.data + min(k, rows.count - 1) * rows.stride + column, count)
    transpose(tile)
    for k in range(LANES):
        target[column + k] = tile[k]


cdef inline void load_whole_rows(Rows rows, int width, lanes* target) noexcept nogil:
    """For LANES rows. The last tile overlaps the one before, or else reaches past the rows."""
    cdef Py_ssize_t stride = rows.stride * sizeof(double)
    cdef int column = 0
    while column < width - LANES:
        load_whole_tile(rows.data + column, stride, target + column)
        column += LANES
    column = max(width - LANES, 0)
    load_whole_tile(rows.data + column, stride, target + column)


cdef inline void store_whole_rows(Rows rows, int width, const lanes* source) noexcept nogil:
    cdef Py_ssize_t stride = rows.stride * sizeof(double)
    cdef int column = 0
    while column < width - LANES:
        store_whole_tile(rows.data + column, stride, source + column)
        column += LANES
    column = max(width - LANES, 0)
    store_whole_tile(rows.data + column, stride, source + column)


cdef inline void load_rows(Rows rows, int width, lanes* target) noexcept nogil:
    """Put one row in each lane, and the last row in spare lanes.

    `target` has room for `width` rounded up to whole tiles.
    """
    load_any(rows.data, rows.count, rows.stride, width, target)


cdef inline void store_rows(Rows rows, int width, const lanes* source) noexcept nogil:
    """The reverse of `load_rows`."""
    store_any(rows.data, rows.count, rows.stride, width, source)


# A struct would be passed through the stack, and reading it there waits for all earlier stores.
cdef void load_any(
    double* data, Py_ssize_t count, Py_ssize_t stride, int width, lanes* target
) noexcept nogil:
    cdef Rows rows = Rows(data, count, stride)
    cdef int column = 0
    if rows.count == LANES and width >= LANES:
        load_whole_rows(rows, width, target)
    elif rows.count == 1:
        for column in range(width):
            target[column] = splat(rows.data[column])
    else:
        while column < width:
            load_tile(rows, column, min(width - column, <int>LANES), target)
            column += LANES


cdef inline bint all_finite(const lanes* values, int width) noexcept nogil:
    cdef unsigned failed = 0
    cdef int i
    for i in range(width):
        failed |= not_below(magnitude(values[i]), splat(INFINITY))
    return not failed


cdef inline void copy_lanes(lanes* target, const lanes* source, int width) noexcept nogil:
    cdef int i
    for i in range(width):
        target[i] = in_register(source[i])


cdef void store_any(
    double* data, Py_ssize_t count, Py_ssize_t stride, int width, const lanes* source
) noexcept nogil:
    cdef Rows rows = Rows(data, count, stride)
    cdef lanes[LANES] tile
    cdef int k, column
    if rows.count < LANES:
        for k in range(rows.count):
            for column in range(width):
                rows.data[k * rows.stride + column] = lane(source[column], k)
    elif width >= LANES:
        store_whole_rows(rows, width, source)
    else:
        for k in range(LANES):
            tile[k] = source[k]
        transpose(tile)
        for k in range(LANES):
            store_part(rows.data + k * rows.stride, tile[k], width)


def survey(array):
    """Whether all values are finite, and a checksum of them that all variants agree on."""
    cdef Rows rows = rows_of(array.reshape(1, -1), 1, array.size, False)
    cdef uint64_t bits, mixed, key = 0, total = 0, overflow = 0
    cdef Py_ssize_t i
    with nogil:
        for i in range(rows.stride):
            memcpy(&bits, rows.data + i, sizeof(bits))
            key += 0x9E3779B97F4A7C15ULL
            mixed = bits ^ key
            total += (mixed & 0xFFFFFFFFULL) * (mixed >> 32) + bits
            overflow |= (bits & 0x7FF0000000000000ULL) + (1ULL << 52)
    return not overflow >> 63, total


@cython.final
cdef class Arena:
    """Zeroed memory, aligned for vectors, that lives as long as its owner.

    A Python object is not so aligned: a class keeps its vectors here, never in a field.
    """

    cdef list held
    cdef void* newest  # each block starts with the address of the one before

    def __cinit__(self):
        self.held = []

    def __dealloc__(self):
        cdef void* block
        while self.newest:
            block = self.newest
            self.newest = (<void**>block)[0]
            PyMem_RawFree(block)

    cdef void* take(self, size_t size) except NULL:
        cdef void* block = PyMem_RawCalloc(size + sizeof(void*) + 63, 1)
        if not block:
            raise MemoryError
        (<void**>block)[0] = self.newest
        self.newest = block
        return <void*>((<size_t>block + sizeof(void*) + 63) // 64 * 64)

    cdef lanes* columns(self, int width) except NULL:
        """Room for `load_rows` and `store_rows`."""
        return <lanes*>self.take((width + LANES) * sizeof(lanes))

    cdef Rows hold(self, array, Py_ssize_t count, Py_ssize_t width, bint written=False) except *:
        """`rows_of` an array, which then lives as long as the arena."""
        self.held.append(array)
        return rows_of(array, count, width, written)

    cdef const double* values(self, array, Py_ssize_t width) except NULL:
        """One number per column, the same for every lane."""
        if not (is_native(array, 1) and len(array) == width):
            raise ValueError(f"expected a float64 array of {width} values")
        self.held.append(array)
        return <double*>cnp.PyArray_DATA(<cnp.ndarray>array)

    cdef lanes* per_lane(self, array, int width) except NULL:
        """The rows of an array, one in each lane and the last in spare ones."""
        cdef lanes* result = self.columns(width)
        if not 0 < len(array) <= LANES:
            raise ValueError("expected one vector of rows")
        load_rows(rows_of(array, len(array), width, False), width, result)
        return result

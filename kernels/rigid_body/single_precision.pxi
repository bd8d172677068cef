# Batches of float32 through a robot's own kernels, with two samples in each lane.
#
# Pairs of floats are transposed as if they were doubles. Whole tiles reach past a row's end, so the
# last rows go through a copy with room to spare.

cdef enum:
    FLOATS = 2 * LANES


cdef float* floats_of(array, Py_ssize_t count, int width, bint written) except? NULL:
    if not (
        cnp.PyArray_Check(array)
        and cnp.PyArray_TYPE(<cnp.ndarray>array) == cnp.NPY_FLOAT
        and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>array)
        and array.shape == (count, width)
        and (not written or cnp.PyArray_ISWRITEABLE(<cnp.ndarray>array))
    ):
        raise ValueError(f"expected a C-ordered float32 array of shape ({count}, {width})")
    return <float*>cnp.PyArray_DATA(<cnp.ndarray>array)


cdef inline void load_floats(const float* rows, int width, lanes* target) noexcept nogil:
    cdef lanes[LANES] first, second
    cdef int column = 0
    cdef int k
    while column < width:
        load_whole_tile(rows + column, width * sizeof(float), first)
        load_whole_tile(rows + LANES * width + column, width * sizeof(float), second)
        for k in range(LANES):
            swap_floats(first + k, second + k)
            target[column + 2 * k] = first[k]
            target[column + 2 * k + 1] = second[k]
        column += FLOATS


cdef inline void store_floats(float* rows, int width, const lanes* source) noexcept nogil:
    """The last tile goes first, so that what it spills into the next row is overwritten."""
    cdef lanes[LANES] first, second
    cdef int column = (width - 1) // FLOATS * FLOATS
    cdef int k
    while column >= 0:
        for k in range(LANES):
            first[k] = source[column + 2 * k]
            second[k] = source[column + 2 * k + 1]
            swap_floats(first + k, second + k)
        store_whole_tile(rows + column, width * sizeof(float), first)
        store_whole_tile(rows + LANES * width + column, width * sizeof(float), second)
        column -= FLOATS


def batch_in_single(Model model not None, bint forward, q, qd, given, out):
    """Fill `out` without the GIL. False if the kernel doubts any result, or there is none."""
    cdef Specialized kernel = model.in_single[forward]
    cdef int n = model.n_joints
    cdef Py_ssize_t total = len(q) * n, block = FLOATS * n, at = 0
    cdef Arena arena = Arena()
    cdef float* arrays[4]
    cdef float* rows[4]
    cdef float* ahead[4]
    cdef float* spare[4]
    cdef lanes* columns[5]
    cdef bint last
    cdef Py_ssize_t i, k
    for i, array in enumerate((q, qd, given, out)):
        arrays[i] = floats_of(array, len(q), n, i == 3)
        spare[i] = <float*>arena.take((block + FLOATS) * sizeof(float))
    for i in range(5):
        columns[i] = arena.columns(n + FLOATS)
    if not kernel:
        return False
    with nogil:
        while at < total:
            last = at + block + FLOATS > total
            for i in range(4):
                rows[i] = spare[i] if last else arrays[i] + at
                ahead[i] = rows[i] if last else rows[i] + 2 * block
            for i in range(3):
                for k in range(block if last else 0):  # the last row fills the spare lanes
                    spare[i][k] = arrays[i][at + k if at + k < total else total - n + k % n]
                load_floats(rows[i], n, columns[i])
            kernel(columns[0], columns[1], columns[2], columns[3], NULL, ahead, columns[4])
            if not_below(splat(0.0), columns[4][n]):
                break
            store_floats(rows[3], n, columns[4])
            if last:
                memcpy(arrays[3] + at, spare[3], min(block, total - at) * sizeof(float))
            at += block
    return at >= total

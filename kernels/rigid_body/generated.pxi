# Batches through any function that codegen has compiled, such as a gradient.


def run_generated(size_t address, inputs, outputs, Py_ssize_t count):
    """Without the GIL. Its results are dealt to the `outputs` in turn.

    It reads the `inputs` from its first argument, where each starts a new tile. An input with one
    row stands for all samples, and such an output gets their sum.
    """
    cdef Specialized kernel = <Specialized>address
    cdef Arena arena = Arena()
    cdef int n_given = len(inputs), n_found = len(outputs)
    cdef int i, j, at, total = sum([x.shape[1] for x in outputs])
    cdef Rows* given = <Rows*>arena.take(n_given * sizeof(Rows))
    cdef Rows* found = <Rows*>arena.take(n_found * sizeof(Rows))
    cdef lanes* columns = arena.columns(sum([x.shape[1] + LANES for x in inputs]))
    cdef lanes* results = arena.columns(total + 1)
    cdef lanes* sums = arena.columns(total)
    cdef lanes order = splat(0.0)
    cdef Py_ssize_t k = 0
    for i, x in enumerate(inputs):
        given[i] = rows_of(x, 1 if len(x) == 1 else count, x.shape[1], False)
    for i, x in enumerate(outputs):
        found[i] = rows_of(x, 1 if len(x) == 1 else count, x.shape[1], True)
    for i in range(LANES):
        set_lane(&order, i, i)
    with nogil:
        while k < count:
            at = 0
            for i in range(n_given):
                if given[i].count > 1 or not k:
                    load_rows(window(given[i], k, 0), given[i].stride, columns + at)
                at += (given[i].stride + LANES - 1) // LANES * LANES
            kernel(columns, NULL, NULL, NULL, NULL, NULL, results)
            at = 0
            for i in range(n_found):
                if found[i].count == count:
                    store_rows(window(found[i], k, 0), found[i].stride, results + at)
                else:
                    for j in range(at, at + found[i].stride):
                        sums[j] += where_below(order, splat(count - k), results[j], splat(0.0))
                at += found[i].stride
            k += LANES
    at = 0
    for i in range(n_found):
        for j in range(found[i].stride if found[i].count != count else 0):
            found[i].data[j] = 0.0
            for k in range(LANES):
                found[i].data[j] += lane(sums[at + j], k)
        at += found[i].stride

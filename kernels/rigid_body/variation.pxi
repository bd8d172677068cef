# Links whose inertia differs between the lanes.

cdef struct Term:
    double weight
    Py_ssize_t source


@cython.final
cdef class Variation:
    """A copy of a model's links, whose inertia follows from inputs by a sparse linear map.

    Its vectors are numbered from the first link's: after the links come the inputs, then spare
    ones.

    Args:
        plan: Has the numbers of `inputs` and `spares`, and `rows`. Each row has the vector that it
            sets, and its terms as (weight, source). Later rows may read earlier ones.
    """

    cdef Arena arena
    cdef Link* links
    cdef lanes* vectors
    cdef lanes* inputs
    cdef lanes* affine  # each number of each link without a payload, and its gain for a kilogram
    cdef int n_links, n_inputs, n_rows
    cdef const int32_t* rows  # each one's target, and the number of its terms
    cdef const Term* terms

    def __cinit__(self, Model model not None, plan):
        cdef Py_ssize_t size = (model.n_all + 1) * sizeof(Link), first = size // sizeof(lanes)
        self.arena, self.n_links, self.n_inputs = Arena(), model.n_own, plan.inputs
        self.vectors = self.arena.columns(first + plan.inputs + plan.spares + LANES)
        self.links, self.inputs = <Link*>self.vectors, self.vectors + first
        memcpy(self.links, model.links, size)
        rows, terms = plan.packed
        if rows.dtype != np.int32 or terms.itemsize != sizeof(Term) or plan.first != first:
            raise ValueError("the plan does not fit the model")
        self.arena.held += [rows, terms, model]
        self.rows, self.n_rows = <const int32_t*>cnp.PyArray_DATA(rows), len(rows)
        self.terms = <const Term*>cnp.PyArray_DATA(terms)

    cdef void update(self, const double* ahead) noexcept nogil:
        """Meanwhile, fetch as many vectors as there are rows, if there is an address."""
        cdef const Term* term = self.terms
        cdef lanes* vectors = self.vectors
        cdef lanes total
        cdef int k
        for k in range(self.n_rows):
            if ahead:
                prefetch(ahead, k * LANES)
            total = splat(0.0)
            for _ in range(self.rows[2 * k + 1]):
                total = total + vectors[term.source] * term.weight
                term += 1
            vectors[self.rows[2 * k]] = total

    def set(self, inputs, armatures=None):
        """With a row of each for every lane, or one for all."""
        cdef const lanes* rotors
        copy_lanes(self.inputs, self.arena.per_lane(inputs, self.n_inputs), self.n_inputs)
        self.update(NULL)
        if armatures is not None:
            rotors = self.arena.per_lane(armatures, self.n_links)
            for i in range(self.n_links):
                self.links[i].armature = rotors[i]

    cdef void take_payload_apart(self) except *:
        """The links are affine in it, so where it alone varies, the map need not be run."""
        cdef lanes* body
        cdef int i, j, k
        self.affine = self.arena.columns(20 * self.n_links)
        for k in range(2):
            self.inputs[self.n_inputs - 1] = splat(k)
            self.update(NULL)
            for i in range(self.n_links):
                body = <lanes*>&self.links[i]
                for j in range(10):
                    self.affine[20 * i + 2 * j + k] = body[j] - self.affine[20 * i + 2 * j] * k

    cdef bint load(self, Rows parameters, Rows payload, Py_ssize_t k) noexcept nogil:
        """Those of a batch that differ between its samples. False unless all are finite."""
        cdef int i, j, count = self.n_inputs - 1
        cdef lanes loaded = self.inputs[count]
        cdef lanes probe = splat(0.0)
        cdef const lanes* pair = self.affine
        if payload.data:
            loaded = load_part(payload.data + k, min(payload.count - k, <Py_ssize_t>LANES))
        if parameters.data:
            load_rows(window(parameters, k, 0), count, self.inputs)
            for i in range(0, count, 2):
                probe = probe + (self.inputs[i] + self.inputs[i + 1])
            self.inputs[count] = loaded
            self.update(parameters.data + (k + 2 * LANES) * count)
        else:
            for i in range(self.n_links):
                for j in range(10):
                    (<lanes*>&self.links[i])[j] = pair[2 * j] + pair[2 * j + 1] * loaded
                pair += 20
        return not not_below(magnitude(probe + loaded), splat(INFINITY))

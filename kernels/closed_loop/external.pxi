# What pushes the arm from outside.


@cython.final
cdef class ExternalWrench:
    """An outside wrench on a frame, in base axes.

    `wrench` has shape (1, 6), or is a function of t, q and qd, whose arrays and result have a
    row for each rollout.
    """

    cdef Kinematics tip
    cdef object function
    cdef int rollouts
    cdef Wrench* wrench

    def __cinit__(self, Kinematics tip not None, wrench, int rollouts):
        if not 0 < rollouts <= LANES:
            raise ValueError("expected one vector of rollouts")
        self.tip = tip
        self.rollouts = rollouts
        self.wrench = <Wrench*>tip.arena.take(sizeof(Wrench))
        if callable(wrench):
            self.function = wrench
        else:
            self.wrench[0] = read_wrenches(wrench)

    cdef int ask(self, const Reading* now) except -1 with gil:
        q = as_rows(now.q, self.rollouts, self.tip.n)
        qd = as_rows(now.qd, self.rollouts, self.tip.n)
        self.wrench[0] = read_wrenches(self.function(now.t, q, qd))
        return 0

    cdef int act(self, Reading* now, lanes* load) except -1 nogil:
        """Set the wrench of this sample, and the joint efforts that it amounts to."""
        if self.function is not None:
            self.ask(now)
        now.wrench = self.wrench[0]
        memset(load, 0, self.tip.n * sizeof(lanes))
        self.tip.add_efforts(now.q, self.wrench, load)
        return 0

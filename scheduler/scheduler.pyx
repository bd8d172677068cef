"""One rank of the pipeline: its loop, its channels and its clock.

The kernels do the arithmetic. This module decides when a rank waits. Messages go through
mpi4py's persistent requests on the arrays of the segment, so no MPI header is needed.
"""

from cpython.exc cimport PyErr_CheckSignals

import numpy as np


cdef class Channel:
    """One direction of traffic on a rank's edges, a sample at a time.

    Args:
        comm: The ranks of the pipeline.
        incoming, outgoing: (array, rank, tag) per edge.
        late: Whether a step reads the message of the previous sample.
    """

    cdef object comm
    cdef list outgoing, receives, sends
    cdef bint late, sending
    cdef Py_ssize_t received, steps

    def __cinit__(self, comm, list incoming not None, list outgoing not None, bint late):
        self.comm = comm
        self.outgoing = outgoing
        self.receives = [comm.Recv_init(*edge) for edge in incoming]
        self.sends = [comm.Send_init(*edge) for edge in outgoing]
        self.late = late

    cdef void receive(self) except *:
        for request in self.receives:
            request.Start()
        for request in self.receives:
            request.Wait()
        self.received += 1

    cdef void flush(self) except *:
        if self.sending:
            for request in self.sends:
                request.Wait()
            self.sending = False

    cdef void prepare(self) except *:
        """Get what the next step reads, and make sure that it may overwrite what it sent.

        A late message is that of the previous sample, so the sender is not waited for. The
        first message serves twice: it is also what the buffer holds at the start.
        """
        if self.received <= (max(self.steps - 1, 0) if self.late else self.steps):
            self.receive()
        self.flush()
        self.steps += 1

    cdef void send(self) except *:
        for request in self.sends:
            request.Start()
        self.sending = True

    cdef void drain(self) except *:
        """Take the last late message, which no step reads."""
        if self.received < self.steps:
            self.receive()

    cdef void close(self) except *:
        self.flush()
        for request in self.receives + self.sends:
            request.Free()


cdef class BlockChannel(Channel):
    """Blocks of samples. MPI may hold a large message until it is received, so each is
    sent from a copy, and a rank that runs ahead never waits for its own sends."""

    cdef list in_flight

    def __cinit__(self):
        self.in_flight = []

    cdef void send(self) except *:
        while self.in_flight and self.in_flight[0].Test():
            del self.in_flight[0]
        for array, rank, tag in self.outgoing:
            self.in_flight.append(self.comm.Isend(array.copy(), rank, tag))

    cdef void close(self) except *:
        for request in self.in_flight:
            request.Wait()
        Channel.close(self)


cdef class Rank:
    """Runs a segment against its neighbours.

    Args:
        segment: This rank's links, from the kernels.
        comm: The ranks of the pipeline.
        neighbours: For each of `segment.messages`, the rank at the other end.
        scheme: Says which of the messages are stale.

    Blocks take a while to the tip and back, so with blocks the outward steps run
    `segment.depth - 1` ahead of the inward ones.
    """

    cdef object run_outward, run_inward, comm
    cdef Channel outward_channel, inward_channel
    cdef Py_ssize_t block, lead

    def __cinit__(self, segment, comm, neighbours, scheme):
        from_parents, to_parents, from_children, to_children = [], [], [], []
        for (link, inner, motion, wrench), rank in zip(segment.messages, neighbours, strict=True):
            (from_parents if inner else to_children).append((motion, rank, link))
            (to_parents if inner else from_children).append((wrench, rank, link))
        if segment.block == 1:
            self.outward_channel = Channel(comm, from_parents, to_children, scheme.stale_outward)
            self.inward_channel = Channel(comm, from_children, to_parents, scheme.stale_inward)
        else:
            self.outward_channel = BlockChannel(comm, from_parents, to_children, False)
            self.inward_channel = BlockChannel(comm, from_children, to_parents, False)
        self.run_outward = segment.outward
        self.run_inward = segment.inward
        self.block = segment.block
        self.lead = segment.depth - 1
        self.comm = comm

    cdef void outward(self, Py_ssize_t index, q, qd, qdd, Py_ssize_t row) except *:
        self.outward_channel.prepare()
        self.run_outward(index, q, qd, qdd, row)
        self.outward_channel.send()

    cdef void inward(self, Py_ssize_t index, tau, Py_ssize_t row) except *:
        self.inward_channel.prepare()
        self.run_inward(index, tau, row)
        self.inward_channel.send()

    cdef void finish(self) except *:
        self.outward_channel.drain()
        self.inward_channel.drain()
        self.outward_channel.close()
        self.inward_channel.close()

    def follow(self, q, qd, qdd, tau):
        """Open loop: fill this rank's columns of `tau` along a whole move."""
        cdef Py_ssize_t blocks = (len(q) + self.block - 1) // self.block
        cdef Py_ssize_t index
        for index in range(blocks + self.lead):
            if index < blocks:
                self.outward(index, q, qd, qdd, index * self.block)
            if index >= self.lead:
                self.inward(index - self.lead, tau, (index - self.lead) * self.block)
            PyErr_CheckSignals()
        self.finish()


cdef class Exchange:
    """The closed loop's carry over MPI: rank 0 hands out each sample and collects the efforts.

    Rank 0's loop calls this at each sample, and `stop` at the end. The others `serve`.

    Args:
        rank: This rank's loop.
        bounds: Rank r has the links from bounds[r] to bounds[r + 1].

    Attributes:
        states: For rank 0 to fill with the links' q, qd and qdd, shape (3, links).
        efforts: Where it then finds theirs, shape (1, links).
    """

    cdef readonly object states, efforts
    cdef Rank rank
    cdef object packet, go_on, q, qd, qdd, tau, own, gathered
    cdef Py_ssize_t index
    cdef bint midway

    def __cinit__(self, Rank rank not None, list bounds not None):
        me, links = rank.comm.rank, bounds[-1]
        self.rank = rank
        self.packet = np.ones(3 * links + 1)
        self.states, self.go_on = self.packet[:-1].reshape(3, links), self.packet[-1:]
        self.q, self.qd, self.qdd = np.split(self.states, 3)
        self.tau, self.efforts = np.empty((2, 1, links))
        self.own = self.tau[0, bounds[me] : bounds[me + 1]]
        self.gathered = None if me else (self.efforts, np.diff(bounds).tolist())

    def __call__(self):
        """Take part in one sample. False if the run has ended instead."""
        self.midway = True
        self.rank.comm.Bcast(self.packet)
        if not self.go_on[0]:
            self.rank.finish()
            return False
        self.rank.outward(self.index, self.q, self.qd, self.qdd, 0)
        self.rank.inward(self.index, self.tau, 0)
        self.rank.comm.Gatherv(self.own, self.gathered)
        self.index += 1
        self.midway = False
        return True

    def serve(self):
        while self():
            PyErr_CheckSignals()

    def stop(self):
        """Let the other ranks go, unless a sample broke off and left them out of step."""
        if not self.midway:
            self.go_on[0] = 0.0
            self()

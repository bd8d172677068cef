"""Nodes joined by wires with a bus's faults. The same code runs alone and on MPI ranks."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from pafp._checks import Floats
from pafp.dynamics.coupling import link_states
from pafp.errors import InputError
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.ages import Ages, buffer_ages
from pafp.pipeline.bus import Bus
from pafp.pipeline.mpi import Comm, import_mpi
from pafp.pipeline.nodes import Compensated, Lookahead, Node, Predictor, State
from pafp.pipeline.ranks import deal_with_notice
from pafp.pipeline.schemes import SCHEMES, Scheme

_LONGEST = max(size for scheme in SCHEMES.values() for size in scheme.message_sizes(True))


class Wire:
    """One direction of one edge. Faults are drawn at the reading end, from the wire's own seed."""

    def __init__(
        self, bus: Bus, tag: int, age: int, slack: float, dt: float, peer: "tuple[Comm, int] | None"
    ) -> None:
        self.bus, self.tag, self.age, self.slack, self.dt, self.peer = (
            bus,
            tag,
            age,
            slack,
            dt,
            peer,
        )
        self.rng = np.random.default_rng([bus.seed, 1, tag])
        self.mail: deque[Any] = deque()  # messages, or for a remote reader the sends under way
        self.underway: list[tuple[int, int, Floats]] = []  # (due, sample, message)
        self.taken = self.reads = 0
        self.held: tuple[int, Floats] = (-1, np.zeros(0))

    def send(self, message: Floats) -> None:
        encoded = self.bus.encode(message)
        if self.peer is not None:
            while self.mail and self.mail[0].Test():
                self.mail.popleft()
        self.mail.append(
            encoded if self.peer is None else self.peer[0].Isend(encoded, self.peer[1], self.tag)
        )

    def _take(self) -> Floats:
        self.taken += 1
        if self.peer is None:
            message: Floats = self.mail.popleft()
            return message
        # Not the pickling recv: MPICH's probe keeps its core from ranks that share it.
        room, status = np.empty(_LONGEST), import_mpi().Status()
        self.peer[0].Recv(room, self.peer[1], self.tag, status)
        return room[: status.Get_count() // room.itemsize]

    def read(self, k: int) -> tuple[Floats, int]:
        """What the buffer holds at sample k, and its age. Nothing newer is waited for."""
        self.reads = k + 1
        while self.taken <= max(k - self.age, 0):
            sample, message = self.taken, self._take()
            lost, delay = self.rng.random(2) if self.bus.loss or self.bus.jitter else (1.0, 0.0)
            late = delay * self.bus.jitter - self.slack
            if sample == 0:  # the buffer starts with the first sample's value
                self.held = (0, message)
            elif lost >= self.bus.loss:
                missed = math.ceil(late / self.dt) if late > 0 and self.age else 0
                self.underway.append((sample + self.age + missed, sample, message))
        for due, sample, message in self.underway:
            if due <= k and sample > self.held[0]:
                self.held = (sample, message)
        self.underway = [entry for entry in self.underway if entry[0] > k]
        return self.held[1], k - self.held[0]

    def drain(self) -> None:
        while self.taken < self.reads:
            self._take()


class Network:
    """This process's nodes. `tau` has a column for every link, and zeros in the others'."""

    def __init__(
        self, robot: Robot, scheme: Scheme, bus: Bus, ages: Ages, dt: float,
        predictor: Predictor | None, comm: "Comm | None", bounds: list[int],
    ) -> None:  # fmt: skip
        self.comm = comm
        rank = 0 if comm is None else comm.rank
        own = range(bounds[rank], bounds[rank + 1]) if rank + 1 < len(bounds) else range(0)
        kind = Compensated if scheme.order else Lookahead if scheme.planned else Node
        self.nodes = [kind(robot, scheme, link, predictor) for link in own]
        self.tau = np.zeros((1, len(robot.links)))
        self.outward: dict[int, Wire] = {}  # by the child's link
        self.inward: dict[int, Wire] = {}
        for edge, link in enumerate(robot.links):
            if link.parent >= 0 and (edge in own or link.parent in own):
                far = bisect_right(bounds, link.parent if edge in own else edge) - 1
                peer = None if comm is None or far == rank else (comm, far)
                self.outward[edge] = Wire(bus, 2 * edge, ages.outward, ages.slack, dt, peer)
                self.inward[edge] = Wire(bus, 2 * edge + 1, ages.inward, ages.slack, dt, peer)

    def step(self, k: int, state: State) -> Floats:
        with np.errstate(all="ignore"):  # a loop that diverges may overflow on its way
            for node in self.nodes:
                message = self.outward[node.link].read(k)[0] if node.parent >= 0 else None
                for child, sent in node.outward(k, state, message).items():
                    self.outward[child].send(sent)
            for node in reversed(self.nodes):
                wrench = node.inward(
                    k, {c: self.inward[c].read(k) for c in node.children}, self.tau
                )
                if wrench is not None:
                    self.inward[node.link].send(wrench)
        return self.tau

    def step_for_root(self, k: int, state: State) -> Floats:
        """The same, after which rank 0 has every column."""
        tau = self.step(k, state)
        if self.comm is None:
            return tau
        total = np.zeros_like(tau)
        self.comm.Reduce(tau, total)
        return total

    def follow(self, states: State) -> Iterator[Floats]:
        q, qd, qdd = states
        for k in range(len(q)):
            yield self.step(k, (q[k : k + 1], qd[k : k + 1], qdd[k : k + 1]))

    def close(self) -> None:
        self.finish()
        if self.comm is not None:
            self.comm.Free()

    def finish(self) -> None:
        remote = [wire for wire in (*self.outward.values(), *self.inward.values()) if wire.peer]
        for wire in remote:
            wire.drain()
        for request in (request for wire in remote for request in wire.mail):
            request.Wait()


def needs_network(scheme: Scheme, bus: Bus | None, predictor: Predictor | None) -> bool:
    if predictor is not None and not (callable(predictor) and scheme.name in ("pafp1", "binder")):
        raise InputError(
            "a predictor is a function (history, age), for the scheme pafp1 or binder."
        )
    if bus is not None and not scheme.pipelined:
        raise InputError(f"{scheme.name!r} has no pipeline, and so no bus.")
    return not scheme.compiled or bus is not None or predictor is not None


def open_network(
    robot: Robot, scheme: Scheme, reference: Trajectory, bus: Bus | None,
    predictor: Predictor | None, comm: "Comm | None",
) -> Network:  # fmt: skip
    """Collectively set up the nodes for a move. Close them when all has gone well."""
    own = None if comm is None else comm.Dup()
    bounds = [0, len(robot.links)] if own is None else deal_with_notice(len(robot.links), own)
    ages = buffer_ages(robot, scheme, bus or Bus(), reference.dt)
    result = Network(robot, scheme, bus or Bus(), ages, reference.dt, predictor, own, bounds)
    if scheme.planned:
        # The reference is known, so its exact pass can run any number of samples ahead.
        ahead = Network(robot, SCHEMES["exact"], Bus(), Ages(0, 0, 0.0), 0.0, None, own, bounds)
        plans = [{e: np.empty((len(reference), 6)) for e in node.wrench} for node in ahead.nodes]
        for k, _ in enumerate(
            ahead.follow(link_states(robot, reference.q, reference.qd, reference.qdd))
        ):
            for node, plan in zip(ahead.nodes, plans, strict=True):
                for edge, wrench in node.wrench.items():
                    plan[edge][k] = wrench
        ahead.finish()
        for node, plan in zip(result.nodes, plans, strict=True):
            assert isinstance(node, Lookahead)
            node.planned = plan
    return result

"""A robot's processors under a scheme, and what joins them. Open and closed loop both use it."""

from bisect import bisect_right

import numpy as np

from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.errors import InputError
from pafp.model.coupling import link_states
from pafp.model.robot import Robot
from pafp.model.table import kernel_model, link_table
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.bus import Bus
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.mpi import Comm
from pafp.pipeline.predictor import Predictor, predictor_callback
from pafp.pipeline.schemes import find_scheme
from pafp.pipeline.wires import Wires


class Network:
    """Checks a user's choices once, and makes the kernels for any number of runs along a move.

    Attributes:
        with_friction: Whether its efforts hold any that depend on speed.
        wires: None if ideal buffers will do, which can also stream.
    """

    def __init__(
        self,
        robot: Robot,
        reference: Trajectory,
        scheme: str,
        bus: Bus | str | None = None,
        predictor: Predictor | None = None,
    ) -> None:
        self.robot, self.reference, self.predictor = robot, reference, predictor
        self.scheme, self.hardware, self.wires = find_scheme(scheme), Hardware.of(bus), None
        self.with_friction = self.scheme.pipelined
        if predictor is not None and not (callable(predictor) and scheme in ("pafp1", "binder")):
            raise InputError(
                "a predictor is a function (history, age), for the scheme pafp1 or binder."
            )
        if not (self.hardware.ideal or self.scheme.pipelined):
            raise InputError(f"{scheme!r} has no pipeline, and so no bus.")
        if not self.hardware.ideal or predictor is not None:
            ages = self.scheme.site.ages(robot, self.scheme, self.hardware, reference.dt)
            if ages and not self.scheme.law.runs_ahead:  # what goes ahead can be sent again
                self.wires = Wires(self.hardware.bus, ages, len(reference), reference.dt)

    def shared_by(self, comm: "Comm | None") -> "Comm | None":
        """The ranks, if the links can run on them."""
        return comm if self.scheme.pipelined else None

    def open_loop_states(self, move: Trajectory) -> tuple[Floats, Floats, Floats]:
        """What the links get while the arm makes that move."""
        if self.scheme.law.runs_ahead:
            return self.reference.q, self.reference.qd, self.reference.qdd
        if (errors := self.hardware.sensor_errors(*move.q.shape)) is None:
            return move.q, move.qd, move.qdd
        return move.q + errors[0], move.qd + errors[1], move.qdd

    def kernel(self, rollouts: int = 1) -> kernels.Scheme:
        """The scheme with all its links in this process."""
        robot, model = self.robot, kernel_model(self.robot)
        if self.scheme.pipelined:
            columns = list(range(len(robot.links)))
            return kernels.Pipeline(self._processors(model, columns, rollouts))
        pairs = [(robot.link_index(a), robot.link_index(b)) for a, b in robot.bejczy_couplings]
        return kernels.Bejczy(model, pairs)

    def segment(
        self, bounds: list[int], rank: int, block: int = 1
    ) -> tuple[kernels.Segment, list[int]]:
        """A rank's links, and the rank at the far end of each of their outside edges."""
        table = link_table(self.robot)
        first, stop = bounds[rank], bounds[rank + 1]
        parents = table.records["parent"]
        children = [i for i in range(stop, len(parents)) if first <= parents[i] < stop]
        columns = [*range(first, stop), *children]
        records = table.records[columns]
        parent = records["parent"]
        records["parent"] = np.select(
            [parent < 0, parent < first], [parent, kernels.REMOTE_PARENT], parent - first
        )
        model = kernels.Model(records, table.gravity, len(children), water=table.water(columns))
        depth = 1 if block == 1 else len(bounds) - 1 - rank
        segment = kernels.Segment(self._processors(model, columns, block=block, depth=depth))
        far_ends = [parents[link] if inner else link for link, inner, _, _ in segment.messages]
        return segment, [bisect_right(bounds, link) - 1 for link in far_ends]

    def _processors(
        self,
        model: kernels.Model,
        columns: list[int],
        rollouts: int = 1,
        *,
        block: int = 1,
        depth: int = 1,
    ) -> kernels.Processors:
        plan, move = None, self.reference
        if self.scheme.prediction.planned:
            states = link_states(self.robot, move.q, move.qd, move.qdd)
            plan = kernels.Plan(kernel_model(self.robot), *states)
        return kernels.Processors(
            model,
            columns,
            self.scheme,
            block=block,
            depth=depth,
            wires=self.wires,
            plan=plan,
            predictor=self.predictor and predictor_callback(self.predictor, rollouts),
        )

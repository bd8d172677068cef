"""The arithmetic of a module's four steps, traced and printed as C statements."""

from collections.abc import Iterable

from pafp.codegen.body import with_payload
from pafp.codegen.graph import Graph, Scalar
from pafp.codegen.link import Link, Motion, Wrench, base_motion, inertial_wrench
from pafp.codegen.vectors import Vec
from pafp.firmware.layout import Layout, Module
from pafp.model.table import link_table
from pafp.pipeline.laws.law import AIM, LEAD, Joint, State


def input_name(place: int) -> str:
    return f"child{place}" if place else "own"


def _vectors(values: list[Scalar]) -> list[Vec]:
    return [Vec(*values[i : i + 3]) for i in range(0, len(values), 3)]


def _named(array: str, vectors: Iterable[Vec], first: int = 0) -> dict[str, Scalar]:
    values = [x for vector in vectors for x in vector]
    return {f"{array}[{i}]": x for i, x in enumerate(values, first)}


class Steps:
    """They read and write the names of the templates."""

    def __init__(self, layout: Layout, module: Module) -> None:
        self.layout, self.module, self.table = layout, module, link_table(layout.robot)
        self.rates = layout.scheme.prediction.rates and module.parent >= 0

    def law(self) -> list[str]:
        """The control law of this joint."""
        graph, module = Graph(), self.module
        (q, qd, qdd), results = self._entered(graph, 0)
        position, link = q * module.ratio + module.bias, self._link(graph, 0)
        speed = graph.input("own->friction_speed") * module.ratio
        results["position"] = self._placed(module, q)
        results |= _named("now->entered", [Vec(position, qd * module.ratio, qdd * module.ratio)])
        results["now->effort"] = link.friction(speed, qdd * module.ratio * link.number("armature"))
        return self.layout.printed(graph, results)

    def children(self) -> list[str]:
        """The same for the position of each child, where no status brings that."""
        graph, results = Graph(), dict[str, Scalar]()
        for place, child in enumerate(self.layout.inputs(self.module)[1:], 1):
            entered, later = self._entered(graph, place)
            results |= later | {f"position[{place - 1}]": self._placed(child, entered.q)}
        return self.layout.printed(graph, results)

    def _entered(self, graph: Graph, place: int) -> tuple[State, dict[str, Scalar]]:
        entered, later = self.layout.law.enter(self._joint(graph, place))
        return entered, {f"joint->queue[{place}][{i}]": x for i, x in enumerate(later)}

    def _placed(self, module: Module, q: Scalar) -> Scalar:
        offset = 0.0 if self.slides(module) else self.table.records[module.index]["offset"]
        return q * module.ratio + module.bias + float(offset)

    def outward(self) -> list[str]:
        graph = Graph()
        link, (_, qd, qdd) = self._link(graph, 0), graph.inputs("now->entered", 3)
        message = link.message(base_motion(self.table))
        if self.module.parent >= 0:
            message = Motion(*_vectors(graph.inputs("joint->parent.held", 9)))
        motion = link.outward_step(message, qd, qdd)
        body = with_payload(self.layout.robot, graph.input("joint->payload"))[self.module.index]
        load = inertial_wrench(body, motion)
        results = _named("now->load", load)
        if self.rates:
            own, before = (
                link.about_anchor(load),
                Wrench(*_vectors(graph.inputs("joint->before", 6))),
            )
            rate = Wrench().plus(own.plus(before, -1.0), graph.input("joint->started"))
            results |= _named("now->load", rate, 6) | _named("joint->before", own)
            results["joint->started"] = 1.0
        for i in range(len(self.module.children)):
            results |= _named(f"message[{i}]", self._link(graph, i + 1).message(motion))
        return self.layout.printed(graph, results)

    def inward(self) -> list[str]:
        graph = Graph()
        own = _vectors(graph.inputs("now->load", 12))
        load, rate = Wrench(*own[:2]), Wrench(*own[2:])
        for i in range(len(self.module.children)):
            child = self._link(graph, i + 1)
            held = _vectors(graph.inputs(f"joint->children[{i}].held", 12))
            load = child.inward_step(Wrench(*held[:2]), load)
            rate = rate.plus(Wrench(*map(child.into_parent, held[2:])))
        link = self._link(graph, 0)
        load = link.about_anchor(load)
        results = {"now->effort": graph.input("now->effort") + link.joint_effort(load)}
        if self.module.parent >= 0:
            results |= _named("message", [*load.plus(rate), *rate] if self.rates else load)
        return self.layout.printed(graph, results)

    def effort(self) -> list[str]:
        graph, module = Graph(), self.module
        total = graph.input("now->effort") * module.ratio
        if self.layout.mimics(module):
            total = total + graph.input("mimics")
        if not module.mimic:
            total = self.layout.law.effort(self._joint(graph, 0), total)
        return self.layout.printed(graph, {"effort": total})

    def slides(self, module: Module) -> bool:
        return bool(self.table.records[module.index]["prismatic"])

    def _link(self, graph: Graph, place: int) -> Link:
        """Its own or a child's, as `enter` placed it. A child's slide is in its message."""
        module = self.layout.inputs(self.module)[place]
        record = self.table.records[module.index]
        if self.slides(module):
            return Link.at(record, 0.0 if place else graph.inputs("now->entered", 1)[0])
        cos, sin = graph.inputs(f"now->turn[{place}]", 2)
        return Link(record, (cos, sin), 0.0)

    def _joint(self, graph: Graph, place: int) -> Joint:
        layout, name = self.layout, input_name(place)
        joint = layout.inputs(self.module)[place].joint
        values: dict[str, Scalar] = {"kp": float(layout.kp[joint]), "kv": float(layout.kv[joint])}
        if not place:
            values = {
                k: x * graph.input(f"joint->gains[{i}]") for i, (k, x) in enumerate(values.items())
            }
        values |= {k: graph.input(f"{name}->{k}") for k in ("q", "qd", *AIM, *LEAD, "inertia")}
        return Joint.of(values, graph.inputs(f"joint->queue[{place}]", layout.lag), layout.dt)

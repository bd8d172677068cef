"""The arithmetic of a module's four steps, traced and printed as C statements."""

from collections.abc import Iterable

from pafp.codegen.graph import Graph, Scalar
from pafp.codegen.link import Link, Motion, Wrench, base_motion
from pafp.codegen.source import statements
from pafp.codegen.vectors import Vec
from pafp.firmware.layout import Layout, Module
from pafp.model.table import link_table
from pafp.pipeline.laws.law import AIM, LEAD, Joint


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

    def enter(self) -> list[str]:
        """The control law, for this joint and for the position of each child."""
        graph, layout = Graph(), self.layout
        results: dict[str, Scalar] = {}
        for place, module in enumerate(layout.inputs(self.module)):
            (q, qd, qdd), later = layout.law.enter(self._joint(graph, place))
            results |= {f"joint->queue[{place}][{i}]": x for i, x in enumerate(later)}
            position = q * module.ratio + module.bias
            results[f"position[{place}]"] = position + float(
                0.0 if self.slides(module) else self.table.records[module.index]["offset"]
            )
            if not place:
                rates = qd * module.ratio, qdd * module.ratio
                link = self._link(graph, 0)
                speed = graph.input("own->friction_speed") * module.ratio
                results |= _named("now->entered", [Vec(position, *rates)])
                results["now->effort"] = link.friction(speed, rates[1] * link.number("armature"))
        return statements(graph, results, layout.language)

    def outward(self) -> list[str]:
        graph = Graph()
        link, (_, qd, qdd) = self._link(graph, 0), graph.inputs("now->entered", 3)
        message = link.message(base_motion(self.table))
        if self.module.parent >= 0:
            message = Motion(*_vectors(graph.inputs("joint->parent.held", 9)))
        motion = link.outward_step(message, qd, qdd)
        load = link.inertial_wrench(motion)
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
        return statements(graph, results, self.layout.language)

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
        return statements(graph, results, self.layout.language)

    def effort(self) -> list[str]:
        graph, module = Graph(), self.module
        total = graph.input("now->effort") * module.ratio
        if self.layout.mimics(module):
            total = total + graph.input("mimics")
        if not module.mimic:
            total = self.layout.law.effort(self._joint(graph, 0), total)
        return statements(graph, {"effort": total}, self.layout.language)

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
        values |= {k: graph.input(f"{name}->{k}") for k in ("q", "qd", *AIM, *LEAD, "inertia")}
        return Joint.of(values, graph.inputs(f"joint->queue[{place}]", layout.lag), layout.dt)

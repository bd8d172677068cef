"""A law that pafp does not have, as development.md says to write one."""

from pafp.pipeline.laws.law import Law, State

RATE = 3.0  # ki / kp


class Integral(Law):
    """Computed torque with the integral of the error."""

    def memory(self, delay, dt):
        return 1

    def enter(self, joint):
        total = joint.memory[0] + (joint.aim.q - joint.q) * joint.dt
        demand = joint.feedback(joint.q, joint.qd, joint.aim.qdd) + total * joint.kp * RATE
        return State(joint.q, joint.qd, demand).plus(joint.lead), [total]

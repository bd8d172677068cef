"""Kinematics and exact dynamics."""

from pafp.dynamics.exact import forward_dynamics, inverse_dynamics, mass_matrix
from pafp.dynamics.kinematics import forward_kinematics, jacobian
from pafp.dynamics.reach import inverse_kinematics

__all__ = [
    "forward_dynamics",
    "forward_kinematics",
    "inverse_dynamics",
    "inverse_kinematics",
    "jacobian",
    "mass_matrix",
]

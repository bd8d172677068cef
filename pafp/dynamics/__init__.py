"""Kinematics and exact dynamics."""

from pafp.dynamics.exact import forward_dynamics, inverse_dynamics, mass_matrix
from pafp.dynamics.kinematics import forward_kinematics, jacobian
from pafp.dynamics.lagrange import LagrangeTerms, lagrange_euler
from pafp.dynamics.reach import inverse_kinematics
from pafp.dynamics.stanford import stanford_inverse_kinematics

__all__ = [
    "LagrangeTerms",
    "forward_dynamics",
    "forward_kinematics",
    "inverse_dynamics",
    "inverse_kinematics",
    "jacobian",
    "lagrange_euler",
    "mass_matrix",
    "stanford_inverse_kinematics",
]

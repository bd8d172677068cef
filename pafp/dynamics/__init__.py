"""Kinematics and exact dynamics."""

from pafp.dynamics.exact import forward_dynamics, inverse_dynamics, mass_matrix

__all__ = ["forward_dynamics", "inverse_dynamics", "mass_matrix"]

# The whole kernel module. Each variant compiles this once, for its own instruction set.

cimport cython

include "vectors.pxi"
include "arrays.pxi"
include "link.pxi"
include "water.pxi"
include "sweeps.pxi"
include "inertia.pxi"
include "forward.pxi"
include "mass.pxi"
include "coupling.pxi"
include "model.pxi"
include "solver.pxi"
include "schemes.pxi"
include "segment.pxi"
include "integrator.pxi"
include "closed_loop.pxi"
include "plant.pxi"

WIDTH = LANES


def runs_here(int width):
    """Whether this machine can run the variant with that many lanes."""
    return runs_width(width)

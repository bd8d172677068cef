# The whole kernel module. Its C is compiled once for each instruction set.

cimport cython
from cpython.exc cimport PyErr_CheckSignals

include "vectors/vectors.pxi"
include "vectors/arrays.pxi"
include "vectors/samples.pxi"
include "vectors/rotations.pxi"
include "vectors/program.pxi"
include "vectors/intervals.pxi"

# The link step, what lies between two links, and the sweeps that join them.
include "rigid_body/link.pxi"
include "rigid_body/water.pxi"
include "pipeline/buffers.pxi"
include "pipeline/wires.pxi"
include "pipeline/rules.pxi"
include "rigid_body/tree.pxi"
include "rigid_body/sweeps.pxi"

include "rigid_body/inertia.pxi"
include "rigid_body/forward.pxi"
include "rigid_body/mass.pxi"
include "rigid_body/coupling.pxi"
include "rigid_body/transmission.pxi"
include "rigid_body/model.pxi"
include "rigid_body/variation.pxi"
include "rigid_body/kinematics.pxi"
include "rigid_body/solver.pxi"
include "rigid_body/single_precision.pxi"
include "rigid_body/generated.pxi"
include "rigid_body/inverse_kinematics.pxi"
include "rigid_body/derivatives.pxi"
include "rigid_body/regressor.pxi"

include "pipeline/base_frame.pxi"
include "pipeline/processors.pxi"
include "pipeline/schemes.pxi"
include "pipeline/segment.pxi"

include "closed_loop/signals.pxi"
include "closed_loop/sensor.pxi"
include "closed_loop/law.pxi"
include "closed_loop/traced_law.pxi"
include "closed_loop/host_step.pxi"
include "closed_loop/impedance.pxi"
include "closed_loop/delay.pxi"
include "closed_loop/drives.pxi"
include "closed_loop/ticks.pxi"
include "closed_loop/gears.pxi"
include "closed_loop/friction.pxi"
include "closed_loop/external.pxi"
include "closed_loop/plant.pxi"
include "closed_loop/loop.pxi"

WIDTH = LANES


def runs_here(int width):
    """Whether this machine can run the variant with that many lanes."""
    return runs_width(width)

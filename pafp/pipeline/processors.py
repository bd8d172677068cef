"""A link's compute time on a microcontroller, from the instructions of its firmware."""

from __future__ import annotations

from pafp import _checks
from pafp.errors import unknown

# A sample of the costliest UR5 joint, under pafp1 on CAN FD; `make test-firmware` counts them.
INSTRUCTIONS = {"cortex-m4f": 1150}
CYCLES_PER_INSTRUCTION = 1.5  # assumed: no board was measured


def compute_time(processor: str, clock: float) -> float:
    """Return the `Bus.compute` of a processor, in seconds.

    Args:
        processor: "cortex-m4f".
        clock: In Hz. An instruction is taken to last 1.5 cycles.
    """
    if not isinstance(processor, str) or processor not in INSTRUCTIONS:
        raise unknown("processor", processor, INSTRUCTIONS)
    return INSTRUCTIONS[processor] * CYCLES_PER_INSTRUCTION / _checks.positive("clock", clock)

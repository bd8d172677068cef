"""Run under mpiexec: seconds for a call on ranks, and for comparing its inputs, as JSON."""

import copy
import json
import sys
import time

from mpi4py import MPI

import pafp
from pafp.pipeline import mpi

comm = MPI.COMM_WORLD
links, samples, block = map(int, sys.argv[1:])
robot = pafp.load_robot(f"chain:{links}")
move = pafp.load_trajectory("sweep", robot, duration=(samples - 1) / 1000, dt=0.001)


def compare_inputs(arm, path):
    with mpi.together(comm) as settings:
        settings += [{"robot": arm, "move": path, "scheme": "pafp1", "block": block, "bus": None}]


def call(arm, path):
    pafp.torques(arm, path, comm=comm, block=block)


best = {}
for _ in range(7):
    inputs = copy.copy(robot), copy.copy(move)  # as if just loaded
    for name, work, given in (
        ("first digest", compare_inputs, inputs),
        ("pafp", compare_inputs, inputs),
        ("a whole first call", call, (copy.copy(robot), copy.copy(move))),
        ("a later call", call, (robot, move)),
    ):
        comm.Barrier()
        start = time.perf_counter()
        work(*given)
        took = comm.allreduce(time.perf_counter() - start, MPI.MAX)
        best[name] = min(best.get(name, took), took)
if comm.rank == 0:
    print(json.dumps(best))

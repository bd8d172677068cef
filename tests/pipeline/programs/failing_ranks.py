"""Some ranks raise in the middle of the pipeline: in the command line, or in a script."""

import sys

from mpi4py import MPI

import pafp
from pafp import cli
from pafp.pipeline import ranks

mode, failing = sys.argv[1], sys.argv[2].split(",")
if str(MPI.COMM_WORLD.rank) in failing:

    def broken(*arguments):
        raise RuntimeError("the wrist fell off")

    ranks.Rank = broken

if mode == "script":
    robot = pafp.load_robot("stanford")
    pafp.torques(robot, pafp.load_trajectory("mun1", robot), comm=MPI.COMM_WORLD)
else:
    sys.argv[1:] = ["torques", "stanford", "mun1"]
    cli.main()

from pafp._kernels_portable import *  # noqa: F403

"""The studies that ship with pafp, installed as ``pafp.experiments``."""

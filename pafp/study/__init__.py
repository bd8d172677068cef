"""Experiment grids."""

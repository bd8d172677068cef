"""Experiment grids."""

from pafp.study.runner import StudyResult, run_study

__all__ = ["StudyResult", "run_study"]

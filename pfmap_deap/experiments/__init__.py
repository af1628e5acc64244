"""Experiment files, their runs and their stored results."""

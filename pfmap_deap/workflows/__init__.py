"""Whole studies, from a description to a report: running, tuning and merging."""

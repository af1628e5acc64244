"""Instances, plans, their files and the verifier."""

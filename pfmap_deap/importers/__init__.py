"""Instances from users' tables."""

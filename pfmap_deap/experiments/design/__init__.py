"""From an experiment's file to its configurations, their keys, a manifest and a schedule."""

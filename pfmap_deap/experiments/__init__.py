"""Experiments: many seeded runs of several configurations on several instances.

Each sub-package imports only those before it:

1. `design` turns an experiment's file into a checked schedule.
2. `storage` writes and reads the results folder.
3. `statistics` summarises and compares the stored runs.
4. `running` runs the missing repetitions on a pool of workers.

A *configuration* is an algorithm with values for all its parameters. A *combination* is an instance
with a configuration. A *repetition*, or run, is a combination with one seed.
"""

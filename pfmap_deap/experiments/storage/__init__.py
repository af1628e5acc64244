"""Reading and writing a results folder.

experiment.json                             the manifest
instances/INSTANCE.npz                      a copy of each instance
runs/INSTANCE/CONFIGURATION/REPETITION/     the files of one run
runs.csv, failures.csv                      tables made from all runs
"""

"""A SCOOP pool on this machine or across hosts.

The process that owns a `Pool` is the supervisor. It runs SCOOP's broker in a thread, and starts
SCOOP's origin, which submits the tasks, and one agent on each host, which keeps that host's workers
alive. The supervisor exchanges `messages` with the origin and the agents over pipes. The origin and
the workers reach the broker through `endpoints`.
"""

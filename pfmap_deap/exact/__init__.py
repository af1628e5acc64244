"""The MILP formulations, the process in which their solvers run, and upper bounds."""

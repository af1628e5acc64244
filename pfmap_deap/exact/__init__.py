"""The MILP formulations, the hybrid, and upper bounds."""

"""The files that describe one plan, or a Pareto front of plans."""

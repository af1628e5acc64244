"""What a plan means for a planner: who is unserved and why, what gains cost, and its tables."""

"""What a planner wants to know about an instance and a plan."""

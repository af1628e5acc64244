"""What a plan means for a planner: who is unserved and why, tables, and GeoJSON."""

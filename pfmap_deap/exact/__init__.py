"""Integer programming formulations and the algorithms built on them."""

"""Local search over power vectors, with its own incremental state."""

"""Compiled code that completes a power vector with an assignment and scores it."""

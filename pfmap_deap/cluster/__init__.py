"""A SCOOP pool on this machine or across hosts."""

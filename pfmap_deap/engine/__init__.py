"""What runs an algorithm: its parameters, toolbox, limits, history and checkpoints."""

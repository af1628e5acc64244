"""Running, timing and tuning repetitions on a pool of workers."""

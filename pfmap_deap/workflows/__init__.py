"""Running, tuning and merging experiments from start to finish, with progress and a report."""

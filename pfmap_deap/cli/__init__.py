"""The `pfmap` command."""

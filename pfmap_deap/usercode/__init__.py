"""Users' own functions: finding them, loading them afresh, and telling when they have changed."""

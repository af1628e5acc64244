"""Summaries and tests of finished runs."""

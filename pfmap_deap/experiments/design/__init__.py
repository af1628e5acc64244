"""From a description to configurations, their keys and a schedule."""

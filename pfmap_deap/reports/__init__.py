"""Statistics, tables and the page that describe an experiment."""

"""The report of an experiment: its page, tables and figures."""

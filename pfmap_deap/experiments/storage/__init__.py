"""Reading and writing a results folder."""

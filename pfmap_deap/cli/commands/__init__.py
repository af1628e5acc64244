"""One module per group of commands.

Typer makes a command's flags from its function's parameters, and its help from the docstring.
"""

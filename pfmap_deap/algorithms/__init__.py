"""The toolbox, the evolutionary loops and `solve`."""

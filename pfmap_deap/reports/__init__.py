"""Reports: the folder of one solve, and the page, figures and tables of an experiment."""

"""Reports: the files of one plan, and the page, figures and tables of an experiment."""

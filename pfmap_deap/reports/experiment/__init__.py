"""The report of an experiment: its page, tables and figures.

`report` writes the files, from the text of `summary`, the tables of `tables` and the figures of
`figures`. To add a table, write a function that returns a `ReportTable` and list it in
`tables.make_tables`. To add a figure with a panel per instance, describe it as a `_PanelSet` and
list it in `figures._panel_sets`. `report` says where a section goes on the page, and which files a
later report removes.
"""

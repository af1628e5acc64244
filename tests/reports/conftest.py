import pytest

from pfmap_deap.reports.experiment.tables import make_tables


@pytest.fixture
def csv_rows():
    """Return the rows that a report's table would have in its CSV file, without writing one."""

    def rows_of(results, name):
        header, rows = next(
            table for table in make_tables(results) if table.name == name
        ).csv_rows()
        return [dict(zip(header, row, strict=True)) for row in rows]

    return rows_of

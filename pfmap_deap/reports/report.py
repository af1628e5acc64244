"""report.html, with its figures and tables as files beside it."""

import base64
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import jinja2

from pfmap_deap.experiments.results import Results
from pfmap_deap.files.output import atomic_file, write_text
from pfmap_deap.files.spreadsheet import write_csv
from pfmap_deap.plots.style import render
from pfmap_deap.reports.figures import Picture, plan_pictures
from pfmap_deap.reports.latex import latex_text
from pfmap_deap.reports.tables import Cell, make_tables, shown

_MOST_ROWS_ON_PAGE = 400
# What a report may have left behind when its experiment was different.
_OPTIONAL = (
    *("figures/heat-*-*-*.p[nd][gf]", "figures/sensitivity-*.p[nd][gf]", "figures/map.p[nd][gf]"),
    "figures/statistic-*.p[nd][gf]",
    *(f"tables/{name}.{kind}" for name in ("ranking", "tests", "sensitivity", "infeasible")
      for kind in ("csv", "tex")),
)  # fmt: skip


def _rounded(cell: Cell) -> Cell:
    if not isinstance(cell, float):
        return cell
    return int(cell) if cell.is_integer() else float(f"{cell:.10g}")


def write_report(
    results: Results, track: Callable[[Sequence[Picture]], Iterable[Picture]] = iter
) -> Path:
    folder, written = results.folder, set()
    tables = list(make_tables(results))
    for table in (table for table in tables if table.rows):
        stem = folder / "tables" / table.name
        written |= {stem.with_suffix(".csv"), stem.with_suffix(".tex")}
        rows = ([_rounded(cell) for cell in row] for row in table.rows)
        write_csv(stem.with_suffix(".csv"), table.header, rows)
        write_text(stem.with_suffix(".tex"), latex_text(table))
    pictures = []
    for picture in track(list(plan_pictures(results))):
        figure = picture.draw()
        images = {kind: render(figure, kind) for kind in ("png", "pdf")}
        for kind, data in images.items():
            written.add(path := folder / "figures" / f"{picture.name}.{kind}")
            with atomic_file(path) as file:
                file.write(data)
        pictures.append((picture, base64.b64encode(images["png"]).decode()))
    for stale in {path for pattern in _OPTIONAL for path in folder.glob(pattern)} - written:
        stale.unlink()

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    templates.filters["shown"] = shown
    page = templates.get_template("report.html.jinja").render(
        manifest=results.manifest,
        results=results,
        finished=len(results.current()),
        tables=[table for table in tables if table.rows or table.name == "ranking"],
        pictures=pictures,
        packages=sorted({item for run in results.runs for item in run.packages.items()}),
        most_rows=_MOST_ROWS_ON_PAGE,
    )
    write_text(folder / "report.html", page)
    return folder / "report.html"

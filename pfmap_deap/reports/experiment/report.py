"""report.html, with its figures and tables as files beside it."""

import base64
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import jinja2

from pfmap_deap.experiments.statistics.sensitivity import sampling_cautions
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.files.output import atomic_file, write_text
from pfmap_deap.files.spreadsheet import write_csv
from pfmap_deap.plots.style import render
from pfmap_deap.reports.experiment.figures import Picture, plan_pictures
from pfmap_deap.reports.experiment.latex import latex_text
from pfmap_deap.reports.experiment.summary import incomplete, opening
from pfmap_deap.reports.experiment.table import MARK_MEANING, Table, shown
from pfmap_deap.reports.experiment.tables import make_tables

_MOST_ROWS_ON_PAGE = 400
# What a report may have left behind when its experiment was different.
_OPTIONAL = (
    *("figures/heat-*-*-*.p[nd][gf]", "figures/sensitivity-*.p[nd][gf]", "figures/map.p[nd][gf]"),
    "figures/statistic-*.p[nd][gf]",
    "figures/critical-difference.p[nd][gf]",
)
_OPTIONAL_TABLES = (
    "ranking",
    "tests",
    "sensitivity",
    "infeasible",
    "findings",
    "friedman",
    "labels",
    "notes",
)
# What follows the finding, in this order. The other figures come next, and then the other tables.
_FIRST = (
    "labels",
    "sensitivity",
    "findings",
    "ranking",
    "critical-difference",
    "friedman",
    "overview",
)
_MOST_LABELS_FIRST = 20


def _place(section: Picture | Table) -> int:
    name = "sensitivity" if section.name.startswith("sensitivity") else section.name
    if isinstance(section, Table) and name == "labels" and len(section.rows) > _MOST_LABELS_FIRST:
        return len(_FIRST)
    return _FIRST.index(name) if name in _FIRST else len(_FIRST)


def write_report(
    results: Results, track: Callable[[Sequence[Picture]], Iterable[Picture]] = iter
) -> Path:
    folder, written = results.folder, set()
    tables = list(make_tables(results))
    for table in (table for table in tables if table.rows):
        stem = folder / "tables" / table.name
        written |= {stem.with_suffix(".csv"), stem.with_suffix(".tex")}
        write_csv(stem.with_suffix(".csv"), *table.sheet())
        write_text(stem.with_suffix(".tex"), latex_text(table))
    pictures, encoded = [], {}
    for picture in track(list(plan_pictures(results))):
        figure = picture.draw()
        images = {kind: render(figure, kind) for kind in ("png", "pdf")}
        for kind, data in images.items():
            written.add(path := folder / "figures" / f"{picture.name}.{kind}")
            with atomic_file(path) as file:
                file.write(data)
        pictures.append(picture)
        encoded[picture.name] = base64.b64encode(images["png"]).decode()
    patterns = [
        *_OPTIONAL,
        *(f"tables/{n}.{kind}" for n in _OPTIONAL_TABLES for kind in ("csv", "tex")),
    ]
    for stale in {path for pattern in patterns for path in folder.glob(pattern)} - written:
        stale.unlink()

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    templates.filters["shown"] = shown
    printed = [table.printed for table in tables if table.rows or table.name == "ranking"]
    page = templates.get_template("report.html.jinja").render(
        manifest=results.manifest,
        failures=results.failures,
        opening=opening(results),
        cautions=[
            *filter(None, [incomplete(results)]),
            *sampling_cautions(results),
            *results.cautions(),
        ],
        mark_meaning=MARK_MEANING,
        finished=len(results.current()),
        sections=sorted([*pictures, *printed], key=_place),
        encoded=encoded,
        packages=sorted({item for run in results.runs for item in run.packages.items()}),
        most_rows=_MOST_ROWS_ON_PAGE,
    )
    write_text(folder / "report.html", page)
    return folder / "report.html"

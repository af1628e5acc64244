"""Writing report.html, with its figures and tables as files beside it."""

import base64
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import jinja2

from pfmap_deap.experiments.statistics.sensitivity import sampling_cautions
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.files.output import copy_file, write_text
from pfmap_deap.files.spreadsheet import write_csv
from pfmap_deap.plots.style import save_figure
from pfmap_deap.reports.experiment.figures import ReportFigure, make_figures
from pfmap_deap.reports.experiment.latex import latex_text
from pfmap_deap.reports.experiment.summary import lost_runs_warning, opening_paragraphs
from pfmap_deap.reports.experiment.table import MARK_MEANING, ReportTable, entry_text
from pfmap_deap.reports.experiment.tables import make_tables

ReportSection = ReportFigure | ReportTable

_MOST_ROWS_ON_PAGE = 400
# Only some reports have these, so one that is left from an earlier report is removed. Other files
# in the folders may be the user's.
_OPTIONAL_FIGURES = (
    "heat-*-*-*",
    "sensitivity-*",
    "map",
    "statistic-*",
    "critical-difference",
    "fronts",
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
    "common-rule",
    "gaps",
    "reference-points",
    "ert",
)
# These follow the opening, in this order. The other figures come next, and then the other tables.
_LEADING_SECTIONS = (
    "labels",
    "sensitivity",
    "findings",
    "conditions",
    "reference-points",
    "ranking",
    "critical-difference",
    "friedman",
    "overview",
)
# A longer table of labels would push the findings down the page, so it goes with the other tables.
_MOST_LEADING_LABELS = 20


def write_report(
    results: Results, track: Callable[[Sequence[ReportFigure]], Iterable[ReportFigure]] = iter
) -> Path:
    """Write the report into the results folder, and return the path of its page.

    The figures are drawn as `track` yields them, so that it can show the progress.
    """
    folder = results.folder
    written: set[Path] = set()
    tables = list(make_tables(results))
    for table in tables:
        if table.rows:
            csv_path = folder / "tables" / f"{table.name}.csv"
            tex_path = csv_path.with_suffix(".tex")
            write_csv(csv_path, *table.csv_rows())
            write_text(tex_path, latex_text(table))
            written |= {csv_path, tex_path}

    figures = list(make_figures(results))
    png_by_name: dict[str, bytes] = {}
    for figure in track(figures):
        png_path = folder / "figures" / f"{figure.name}.png"
        pdf_path = png_path.with_suffix(".pdf")
        drawn = figure.draw()
        png_by_name[figure.name] = save_figure(drawn, png_path)
        save_figure(drawn, pdf_path)
        written |= {png_path, pdf_path}
        if figure.second_name:
            for path in (png_path, pdf_path):
                copy_file(path, path.with_stem(figure.second_name))
    _remove_stale_files(folder, written)

    # An empty ranking is shown too, since its caption says which instances were left out.
    printed = [table.printed for table in tables if table.rows or table.name == "ranking"]
    sections: list[ReportSection] = [*figures, *printed]
    page_path = folder / "report.html"
    write_text(page_path, _page_html(results, sorted(sections, key=_position), png_by_name))
    return page_path


def _remove_stale_files(folder: Path, written: set[Path]) -> None:
    patterns = [
        f"figures/{name}.{suffix}" for name in _OPTIONAL_FIGURES for suffix in ("png", "pdf")
    ]
    patterns += [
        f"tables/{name}.{suffix}" for name in _OPTIONAL_TABLES for suffix in ("csv", "tex")
    ]
    present = {path for pattern in patterns for path in folder.glob(pattern)}
    for stale in present - written:
        stale.unlink()


def _position(section: ReportSection) -> int:
    """Return the key by which sections are sorted on the page."""
    last = len(_LEADING_SECTIONS)
    name = "sensitivity" if section.name.startswith("sensitivity") else section.name
    if (
        isinstance(section, ReportTable)
        and name == "labels"
        and len(section.rows) > _MOST_LEADING_LABELS
    ):
        return last
    return _LEADING_SECTIONS.index(name) if name in _LEADING_SECTIONS else last


def _page_html(
    results: Results, sections: list[ReportSection], png_by_name: dict[str, bytes]
) -> str:
    """Render the page. It embeds the figures, so that it can be sent as a single file."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader([Path(__file__).parent, Path(__file__).parent.parent]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    templates.filters["entry_text"] = entry_text
    cautions = [*sampling_cautions(results), *results.cautions()]
    if warning := lost_runs_warning(results):
        cautions.insert(0, warning)
    return templates.get_template("report.html.jinja").render(
        manifest=results.manifest,
        measure=results.measure,
        failures=results.failures,
        opening=opening_paragraphs(results),
        cautions=cautions,
        mark_meaning=MARK_MEANING,
        finished=len(results.current()),
        sections=sections,
        png_base64={name: base64.b64encode(png).decode() for name, png in png_by_name.items()},
        packages=sorted({item for run in results.runs for item in run.packages.items()}),
        most_rows=_MOST_ROWS_ON_PAGE,
    )

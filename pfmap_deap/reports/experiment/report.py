"""Writing report.html, with its figures and tables as files beside it."""

import base64
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2

from pfmap_deap.experiments.statistics.sensitivity import sampling_cautions
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.files.output import copy_file, write_text
from pfmap_deap.files.spreadsheet import write_csv
from pfmap_deap.plots.series import series_of
from pfmap_deap.plots.style import AXIS_NAMES, inline_svg, save_figure
from pfmap_deap.reports.experiment.figures import ReportFigure, lead_figure_name, make_figures
from pfmap_deap.reports.experiment.latex import latex_text
from pfmap_deap.reports.experiment.opening import lost_runs_warning, opening_of
from pfmap_deap.reports.experiment.table import MARK_MEANING, ReportTable, entry_text
from pfmap_deap.reports.experiment.tables import make_tables

ReportSection = ReportFigure | ReportTable

PAGE_FILE = "report.html"
_MOST_ROWS_ON_PAGE = 400
_MOST_DAMAGED = 5
_WIDEST_ON_A_PHONE_INCHES = (
    8.5  # a wider figure scrolls there, as it could not be read if it shrank
)
# Only some reports have these, so one that is left from an earlier report is removed. Other files
# in the folders may be the user's.
_OPTIONAL_FIGURES = (
    "heat-*-*-*",
    "sensitivity-*",
    "morris-*",
    "main-effects-*",
    "map",
    "statistic-*",
    "critical-difference",
    "fronts",
    "effects",
    "convergence-cpu_seconds",
)
_OPTIONAL_TABLES = (
    "effects",
    "ranking",
    "tests",
    "sensitivity",
    "variance",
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
_CURVES = "Convergence"
# The folded groups of the page, each with the beginnings of its sections' names, in their order.
_GROUPS = {
    "Results": (
        "effects",
        "overview",
        "boxes",
        "gaps",
        "summary",
        "fronts",
        "reference-points",
        "map",
    ),
    "Parameters": ("sensitivity", "morris", "main-effects", "variance", "heat"),
    _CURVES: ("statistic",),
    "Time to targets": ("time-to-target", "ecdf", "ert"),
    "Rankings and tests": ("findings", "ranking", "critical-difference", "friedman", "tests"),
    "How it was run": ("conditions", "common-rule", "labels", "notes", "instances", "infeasible"),
}


class _Picture(NamedTuple):
    """A figure as the page holds it."""

    content: str  # an SVG element for a convergence plot, and otherwise a PNG in base 64
    is_wide: bool


class _Group(NamedTuple):
    title: str
    sections: list[ReportSection]
    has_curves: bool  # whether the convergence plots and their controls come first

    @property
    def contents(self) -> str:
        titles = ["Curves"] * self.has_curves + [section.title for section in self.sections]
        return ", ".join(dict.fromkeys(titles))


def write_report(
    results: Results,
    track: Callable[[Sequence[ReportFigure]], Iterable[ReportFigure]] = iter,
    folder: Path | None = None,
) -> Path:
    """Write the report, by default into the results folder, and return the path of its page.

    The figures are drawn as `track` yields them, so that it can show the progress.
    """
    folder = folder or results.folder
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
    pictures = {}
    for figure in track(figures):
        png_path = folder / "figures" / f"{figure.name}.png"
        pdf_path = png_path.with_suffix(".pdf")
        drawn = figure.draw()
        png = save_figure(drawn, png_path)
        save_figure(drawn, pdf_path)
        content = inline_svg(drawn, figure.name) if figure.axis else base64.b64encode(png).decode()
        pictures[figure.name] = _Picture(content, drawn.get_figwidth() > _WIDEST_ON_A_PHONE_INCHES)
        written |= {png_path, pdf_path}
        if figure.second_name:
            for path in (png_path, pdf_path):
                copy_file(path, path.with_stem(figure.second_name))
                written.add(path.with_stem(figure.second_name))
    _remove_stale_files(folder, written)

    # An empty ranking is shown too, since its caption says which instances were left out.
    printed = [table.printed for table in tables if table.rows or table.name == "ranking"]
    page_path = folder / PAGE_FILE
    write_text(page_path, _page_html(results, figures, printed, pictures))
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


def _groups(sections: Sequence[ReportSection], has_curves: bool) -> list[_Group]:
    groups = []
    for title, beginnings in _GROUPS.items():
        own = [one for name in beginnings for one in sections if one.name.startswith(name)]
        groups.append(_Group(title, own, has_curves and title == _CURVES))
    return [group for group in groups if group.sections or group.has_curves]


def _page_html(
    results: Results,
    figures: list[ReportFigure],
    tables: list[ReportTable],
    pictures: dict[str, _Picture],
) -> str:
    """Render the page. It embeds the figures, so that it can be sent as a single file."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader([Path(__file__).parent, Path(__file__).parent.parent]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    templates.filters["entry_text"] = entry_text
    opening = opening_of(results)
    caveats = [
        *opening.caveats,
        lost_runs_warning(results),
        *(f"{text}. That run counts as missing." for text in results.damage[:_MOST_DAMAGED]),
        *sampling_cautions(results),
        *results.cautions(),
    ]
    lead_name = lead_figure_name(results, list(pictures))
    lead = next((one for one in figures if one.name == lead_name), None)
    curves = [one for one in figures if one.axis]
    others: list[ReportSection] = [one for one in figures if one is not lead and not one.axis]
    return templates.get_template("report.html.jinja").render(
        manifest=results.manifest,
        measure=results.measure,
        failures=results.failures,
        opening=opening,
        caveats=list(filter(None, caveats)),
        mark_meaning=MARK_MEANING,
        finished=len(results.current()),
        lead=lead,
        curves=curves,
        axes=list(dict.fromkeys(one.axis for one in curves)),
        axis_names=AXIS_NAMES,
        series=[one.title for one in series_of(results, None)] if curves else [],
        groups=_groups([*others, *tables], has_curves=bool(lead and not lead.axis)),
        pictures=pictures,
        packages=sorted({item for run in results.runs for item in run.packages.items()}),
        most_rows=_MOST_ROWS_ON_PAGE,
    )

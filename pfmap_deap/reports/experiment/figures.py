"""An experiment's figures: one panel per instance."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, get_args

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pfmap_deap import plots
from pfmap_deap.experiments.statistics.analysis import best_run
from pfmap_deap.experiments.statistics.significance import across_instances
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.files.output import slug
from pfmap_deap.model.instance_file import read_instance
from pfmap_deap.plots.convergence import Against, has_generations
from pfmap_deap.plots.series import MOST_COLOURED, MOST_SHOWN, OTHERS, series_of
from pfmap_deap.plots.style import literal, new_figure
from pfmap_deap.reports.experiment.table import MARK_MEANING

_PANELS_PER_FIGURE = 15
_MOST_HEAT_MAPS = 6


class Picture(NamedTuple):
    name: str
    title: str
    caption: str
    draw: Callable[[], Figure]


class _Kind(NamedTuple):
    name: str
    title: str
    caption: str
    panel: Callable[..., Axes]  # takes `instance` and `ax`
    instances: list[str]
    height: float = 2.5  # of a panel among several, in inches
    shared_labels: bool = False
    counts_in_legend: bool = False  # which hold for one panel, so a shared legend drops them


def plan_pictures(results: Results) -> Iterator[Picture]:
    if results.current() and across_instances(results):
        yield Picture(
            "critical-difference",
            "Critical differences",
            "Mean ranks across instances; 1 is the best. A bar joins configurations that Nemenyi's "
            "test does not tell apart, or all of them if Friedman's test is not significant.",
            partial(_draw_ranks, results),
        )
    for kind in _kinds(results) if results.current() else ():
        for page, start in enumerate(range(0, len(kind.instances), _PANELS_PER_FIGURE), 1):
            name = kind.name if page == 1 else f"{kind.name}-{page}"
            names = kind.instances[start : start + _PANELS_PER_FIGURE]
            yield Picture(name, kind.title, kind.caption, partial(_draw, kind, names))


def _kinds(results: Results) -> Iterator[_Kind]:
    manifest = results.manifest
    names = [entry.name for entry in manifest.instances]
    count = len(manifest.configurations)
    which = f" The {MOST_COLOURED} leading configurations are in colour." * (count > MOST_COLOURED)
    which += f" {MOST_SHOWN} of {count} are drawn." * (count > MOST_SHOWN)
    if not all(map(results.is_complete, manifest.configurations)):
        which += f" {MARK_MEANING} A failed run counts as 0."
    lacking = sorted({run.algorithm for run in results.current() if not has_generations(run)})
    absent = f" Without generations, and so not here: {', '.join(lacking)}." * bool(lacking)
    for against in get_args(Against):
        yield _Kind(
            "convergence" if against == "generations" else f"convergence-{against}",
            f"Convergence by {against}",
            "The best value so far: the median, in a band over half of the runs. A run that has "
            f"ended keeps its last value; the line is dotted from the first such end.{which}"
            + absent
            * (against == "generations"),
            partial(plots.plot_convergence, results, against=against),
            names,
        )
    series = series_of(results, None)
    lines = max(literal(one.title).count("\n") + 1 for one in series)
    yield _Kind(
        "boxes",
        "Final values",
        f"Boxes span the quartiles, with a line at the median.{which}",
        partial(plots.plot_boxes, results),
        names,
        height=0.9 + len(series) * (0.07 + 0.13 * lines),
        shared_labels=True,
    )
    yield _Kind(
        "time-to-target",
        "Time to target",
        "The share of all runs that had reached the target: the experiment's own, or else 95% of "
        f"the best value on the instance.{which}",
        partial(plots.plot_time_to_target, results),
        names,
    )
    yield from _statistic_kinds(results, names)
    yield from _parameter_kinds(results, names)
    maps = {name: drawn for name in names if (drawn := _best_map(results, name))}
    caption = "The best plan of any run, and why the other receivers are unserved."
    yield _Kind(
        "map",
        "Best plan",
        caption,
        lambda instance, ax: maps[instance](ax),
        list(maps),
        height=3.9,
        counts_in_legend=True,
    )


def _statistic_kinds(results: Results, names: list[str]) -> Iterator[_Kind]:
    runs = results.current()
    columns = {n: None for run in runs for n, own in run.history.items() if np.isfinite(own).any()}
    fitness = [name for name in columns if re.fullmatch(r"fitness(_\d+)?", name)]
    wanted = [name for name in ("diversity", *results.manifest.statistics) if name in columns]
    files: Counter[str] = Counter()
    for name in (*fitness, *wanted):
        meaning = "Your own statistic of the population."
        if name == "diversity":
            meaning = "The share of loci in which two individuals differ, on average."
        elif name in fitness:
            meaning = "The fittest individual's own fitness, which is not the objective."
        files[file := slug(name).lower()] += 1
        against: Against = "evaluations" if name in fitness else "generations"
        yield _Kind(
            f"statistic-{file}" + f"-{files[file]}" * (files[file] > 1),
            name.capitalize() if name not in results.manifest.statistics else name,
            f"{meaning} The median, in a band over half of the runs.",
            partial(plots.plot_statistic, results, name, against=against),
            names,
        )


def _parameter_kinds(results: Results, names: list[str]) -> Iterator[_Kind]:
    manifest = results.manifest
    for sample in manifest.samples:
        yield _Kind(
            f"sensitivity-{slug(sample.algorithm)}",
            f"Sensitivity of {sample.algorithm}",
            f"{manifest.design.title()} indices with 95% intervals.",
            partial(plots.plot_sensitivity, results, algorithm=sample.algorithm),
            names,
            height=1.2 + 0.3 * len(sample.names),
        )
    swept = {c.algorithm: list(c.swept) for c in manifest.configurations}
    for algorithm, parameters in swept.items() if manifest.design == "grid" else ():
        for y, x in itertools.islice(itertools.combinations(parameters, 2), _MOST_HEAT_MAPS):
            yield _Kind(
                f"heat-{slug(algorithm)}-{x}-{y}",
                f"{algorithm}: {x} and {y}",
                "The mean value, over any other swept parameters too. A cell has none if a "
                "configuration is infeasible, or is missing runs that others have.",
                partial(plots.plot_heat_map, results, x, y, algorithm=algorithm),
                names,
                height=2.8,
                shared_labels=True,
            )


def _best_map(results: Results, name: str) -> Callable[[Axes], Axes] | None:
    instance, run = read_instance(results.entry(name).file(results.folder)), best_run(results, name)
    if run is None or instance.receiver_xy is None:
        return None

    def draw(ax: Axes) -> Axes:
        plots.plot_map(instance, run.plan, ax=ax)
        ax.set_title(f"{run.covered:,} served", loc="right", size="small")
        return ax

    return draw


def _draw_ranks(results: Results) -> Figure:
    figure = new_figure(8, 1.7 + 0.19 * min(len(results.manifest.configurations), MOST_SHOWN))
    plots.plot_critical_difference(results, figure.subplots())
    return figure


def _draw(kind: _Kind, names: list[str]) -> Figure:
    columns = 2 if len(names) == 4 else min(len(names), 3)
    rows, scale = math.ceil(len(names) / columns), {1: 1.7, 2: 1.3, 3: 1.0}[columns]
    width = 3.7 * scale * columns + 1.5 * kind.shared_labels
    figure = new_figure(
        width, kind.height * rows * min(scale, 1.2 if kind.shared_labels else 2) + 1.2
    )
    legend: dict[str, Any] = {}
    for index, name in enumerate(names):
        ax = kind.panel(instance=name, ax=figure.add_subplot(rows, columns, index + 1))
        ax.set_title(literal(name, 26), loc="left", weight="bold")
        if kind.shared_labels and index % columns:
            ax.tick_params(labelleft=False)
            ax.set_ylabel("")
        if (own := ax.get_legend()) and (len(names) > 1 or not kind.counts_in_legend):
            for text, handle in zip(own.get_texts(), own.legend_handles, strict=True):
                label = text.get_text()
                legend[label.partition(" (")[0] if kind.counts_in_legend else label] = handle
            own.remove()
    if legend:
        labels = sorted(legend, key=lambda label: label == OTHERS)
        longest = max(len(line) for label in labels for line in label.split("\n"))
        figure.legend(
            [legend[label] for label in labels],
            labels,
            loc="outside lower center",
            ncols=max(1, int(width / (0.7 + 0.08 * longest))),
            frameon=False,
        )
    return figure

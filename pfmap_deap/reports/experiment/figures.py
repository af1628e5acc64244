"""Which figures an experiment's report has, with their captions and their layout in panels."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pfmap_deap import plots
from pfmap_deap.engine import diagnostics
from pfmap_deap.engine.population_statistics import statistic_of
from pfmap_deap.experiments.statistics.analysis import best_run, time_axis
from pfmap_deap.experiments.statistics.main_effects import swept_families
from pfmap_deap.experiments.statistics.significance import across_instances
from pfmap_deap.experiments.storage.cautions import starvation_effect
from pfmap_deap.experiments.storage.finished_run import EffortAxis, FinishedRun, checked_axis
from pfmap_deap.experiments.storage.measures import PlanValue
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.experiments.storage.tidy import shared_axis
from pfmap_deap.files.output import slug
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.instance_file import read_instance
from pfmap_deap.plots.effects import MOST_ROWS
from pfmap_deap.plots.series import (
    MOST_NAMED,
    MOST_SHOWN,
    OTHERS_LABEL,
    legend_shape,
    legend_style,
    series_of,
)
from pfmap_deap.plots.style import AXIS_NAMES, new_figure, plain_label
from pfmap_deap.reports.experiment.table import MARK_MEANING
from pfmap_deap.reports.experiment.values import describe_targets, describe_times

_PANELS_PER_FIGURE = 15
_MOST_HEAT_MAPS = 6
_MEDIAN_AND_BAND = "A line is the median of the runs, and a band, if any, their middle half."

_PANEL_WIDTH_INCHES = 3.7
_TICK_LABELS_WIDTH_INCHES = 1.5
_LEGEND_HEIGHT_INCHES = 1.2
_LEGEND_POINTS = 10.5
# Panels are enlarged where a row has fewer of them.
_SCALE_BY_COLUMNS = {1: 1.7, 2: 1.3, 3: 1.0}


class ReportFigure(NamedTuple):
    """A figure that is yet to be drawn. `name` names its files and its anchor on the page."""

    name: str
    title: str
    caption: str
    draw: Callable[[], Figure]
    second_name: str | None = None  # under which its files are written as well
    axis: EffortAxis | None = None  # of a convergence plot, between whose axes the page switches


class _PanelSet(NamedTuple):
    """A plot that a report draws once for each of `instances`. `name` names its files."""

    name: str
    title: str
    caption: str
    draw_panel: Callable[..., Axes]  # is called with the keywords `instance` and `ax`
    instances: list[str]
    panel_height_inches: float = 2.5
    # Whether all panels have the same y labels, so that only the first of a row shows them.
    shares_y_labels: bool = False
    # Whether legend labels end in a count, which holds for one panel and so cannot be shared.
    has_counts_in_legend: bool = False
    second_name: str | None = None  # these two are as in `ReportFigure`
    axis: EffortAxis | None = None


def make_figures(results: Results) -> Iterator[ReportFigure]:
    """Yield the figures of a report. A plot of many instances takes several figures."""
    if not results.current():
        return
    if has_effects(results):
        yield _effects_figure(results)
    if across_instances(results):
        yield _critical_difference_figure(results)
    for panels in _panel_sets(results):
        for number, start in enumerate(range(0, len(panels.instances), _PANELS_PER_FIGURE), 1):
            instances = panels.instances[start : start + _PANELS_PER_FIGURE]
            draw = partial(_draw_panels, panels, instances)
            name = _numbered(panels.name, number)
            second_name = panels.second_name and _numbered(panels.second_name, number)
            yield ReportFigure(name, panels.title, panels.caption, draw, second_name, panels.axis)
    yield _ecdf_figure(results)


def has_effects(results: Results) -> bool:
    """Sampled points are no alternatives to a baseline."""
    return len(results.manifest.configurations) > 1 and not results.manifest.samples


def lead_figure_name(results: Results, names: Sequence[str]) -> str:
    """Choose among these figures the one that shows the answer."""
    manifest = results.manifest
    swept = {tuple(one.swept) for one in manifest.configurations}
    wanted = "convergence"
    if manifest.samples:
        wanted = "sensitivity-"
    elif manifest.baseline and has_effects(results):
        wanted = "effects"
    elif any(swept) and len(manifest.configurations) > 1:
        is_one_grid = len({(one.family, *one.swept) for one in manifest.configurations}) == 1
        wanted = "boxes"
        if is_one_grid:
            wanted = "heat-" if len(swept.pop()) == 2 else "main-effects-"
    return next((name for name in names if name.startswith(wanted)), "convergence")


def _effects_figure(results: Results) -> ReportFigure:
    rows = len(results.manifest.configurations) - 1
    instances = len(results.manifest.instances)

    def draw() -> Figure:
        row_inches = min(0.25 + 0.06 * instances, 0.6)
        figure = new_figure(6.3, 1.4 + row_inches * min(rows, MOST_ROWS))
        plots.plot_effects(results, ax=figure.subplots())
        return figure

    caption = (
        f"Each marker is a mean difference from “{results.label(results.baseline)}” in runs with "
        "the same seed, and its line is the 95% interval. It is filled if the difference is "
        f"significant. Of {results.measure.name}, {results.measure.direction}."
    )
    if instances > MOST_NAMED:
        caption += " The instances are in the experiment's order, from the top of each row."
    if rows > MOST_ROWS:
        caption += f" The first {MOST_ROWS} of {rows} are drawn."
    return ReportFigure("effects", "Effects", caption, draw)


def _panel_sets(results: Results) -> Iterator[_PanelSet]:
    instances = [entry.name for entry in results.manifest.instances]
    yield from _convergence_panels(results, instances)
    yield from _attainment_panels(results, instances)
    yield _box_panels(results, instances)
    yield _time_to_target_panels(results, instances)
    yield from _statistic_panels(results, instances)
    yield from _sensitivity_panels(results, instances)
    yield from _main_effect_panels(results, instances)
    yield from _heat_map_panels(results, instances)
    if not results.cut:  # a run that is cut has no plan
        yield _map_panels(results, instances)


def _numbered(name: str, number: int) -> str:
    """Tell apart the files that share a name. The first gets no number."""
    return name if number == 1 else f"{name}-{number}"


def _with_series_notes(caption: str, results: Results) -> str:
    """Add to a caption which configurations are drawn, and how lost runs count."""
    configurations = results.ranked
    if len(configurations) > MOST_NAMED:
        caption += f" The {MOST_NAMED} leading configurations are named."
    if len(configurations) > MOST_SHOWN:
        caption += f" {MOST_SHOWN} of {len(configurations)} are drawn."
    if not all(results.is_complete(one) for one in configurations):
        caption += f" {MARK_MEANING} {results.measure.failure_rule}"
    return caption


def _critical_difference_figure(results: Results) -> ReportFigure:
    def draw() -> Figure:
        shown = min(len(results.ranked), MOST_SHOWN)
        figure = new_figure(8, 1.7 + 0.19 * shown)
        plots.plot_critical_difference(results, figure.subplots())
        return figure

    caption = (
        "The axis shows each configuration's mean rank across instances, where 1 is the best. A "
        "bar joins configurations that Nemenyi's test does not tell apart, or all of them if "
        "Friedman's test is not significant."
    )
    return ReportFigure("critical-difference", "Critical differences", caption, draw)


def _convergence_panels(results: Results, instances: list[str]) -> Iterator[_PanelSet]:
    common_caption = _with_series_notes(
        f"Each curve shows the best {results.tracked_measure.name} so far. {_MEDIAN_AND_BAND} It "
        "is dotted once a run has ended.",
        results,
    )
    runs, shared = results.current(), shared_axis(results)
    for against in dict.fromkeys(
        [shared, "generations", "evaluations", "seconds", time_axis(results)]
    ):
        axis = checked_axis(against)
        caption = common_caption
        if left_out := sorted({run.algorithm for run in runs if not run.has_effort(axis)}):
            caption += f" These have no {axis}, and are left out: {', '.join(left_out)}."
        if axis == "seconds":
            caption = f"{caption} {starvation_effect(runs)}".strip()
        yield _PanelSet(
            name="convergence" if axis == shared else f"convergence-{axis}",
            second_name=f"convergence-{axis}" if axis == shared else None,
            title=f"Convergence by {AXIS_NAMES[axis]}",
            caption=caption,
            draw_panel=partial(plots.plot_convergence, results, against=axis),
            instances=instances,
            panel_height_inches=2.0 if len(instances) == 1 else 2.5,
            axis=axis,
        )


def _attainment_panels(results: Results, instances: list[str]) -> Iterator[_PanelSet]:
    if any(run.pareto_set for run in results.current()):
        caption = (
            "These are the attainment surfaces of the runs' non-dominated sets. The line is what "
            "half of a configuration's runs attain. The band reaches from what all attain to what "
            "any does."
        )
        yield _PanelSet(
            name="fronts",
            title="Fronts",
            caption=caption,
            draw_panel=partial(plots.plot_attainment, results),
            instances=instances,
        )


def _ecdf_figure(results: Results) -> ReportFigure:
    def draw() -> Figure:
        figure = new_figure(10, 4.2)
        left, right = figure.subplots(1, 2, sharey=True)
        plots.plot_ecdf(results, against="evaluations", ax=left)
        plots.plot_ecdf(results, against=time_axis(results), ax=right).set_ylabel("")
        _add_shared_legend(figure, _take_legend(left, False) | _take_legend(right, False))
        return figure

    caption = (
        "Each run is paired with each target of its instance. The curves show the share of those "
        "pairs in which the target has been reached, over the ranked instances. "
        f"{describe_targets(results)} A failed run reaches none. {describe_times(results)}"
    )
    return ReportFigure("ecdf", "Many targets (ECDF)", caption, draw)


def _box_panels(results: Results, instances: list[str]) -> _PanelSet:
    series = series_of(results, None)
    label_lines = max(plain_label(one.title).count("\n") + 1 for one in series)
    return _PanelSet(
        name="boxes",
        title="Final values",
        caption=_with_series_notes("Boxes span the quartiles, with a line at the median.", results),
        draw_panel=partial(plots.plot_boxes, results),
        instances=instances,
        panel_height_inches=0.9 + len(series) * (0.07 + 0.13 * label_lines),
        shares_y_labels=True,
    )


def _time_to_target_panels(results: Results, instances: list[str]) -> _PanelSet:
    target = "the experiment's own, or else 95% of the best value on the instance"
    if not results.tracked_measure.fails_as_zero:
        target = "the median of the final values on the instance"
    caption = (
        "The curves show the share of all runs that had reached a target "
        f"{results.tracked_measure.name}. The target is {target}. {describe_times(results)}"
    )
    return _PanelSet(
        name="time-to-target",
        title="Time to target",
        caption=_with_series_notes(caption, results),
        draw_panel=partial(plots.plot_time_to_target, results),
        instances=instances,
    )


def _statistic_panels(results: Results, instances: list[str]) -> Iterator[_PanelSet]:
    """Yield a plot for each of the history's columns of fitness, diversity and user statistics."""
    recorded = _recorded_columns(results.current())
    hashes = results.manifest.statistics
    user_statistics = [name for name in recorded if statistic_of(name, hashes)]
    fitness_columns = [name for name in recorded if re.fullmatch(r"fitness(_\d+)?", name)]
    other_columns = [name for name in ("diversity", *user_statistics) if name in recorded]
    if not isinstance(results.tracked_measure, PlanValue):
        other_columns.insert(0, "best")
    stem_uses: Counter[str] = Counter()  # different names can have the same slug
    for name in (*fitness_columns, *other_columns):
        against: EffortAxis = "generations"
        if name == "diversity":
            meaning = "Diversity is the share of loci in which two individuals differ, on average."
        elif hashes.get(name) == diagnostics.REVISION:
            meaning = f"This is the share of {diagnostics.MEANINGS[name]}."
        elif name == "best":
            meaning = f"This is the {results.manifest.objective} of the fittest individual."
            against = "evaluations"
        elif name in fitness_columns:
            meaning = "This is your own fitness of the fittest individual, and not the objective."
            against = "evaluations"
        else:
            meaning = "This is your own statistic of the population."
        stem = f"statistic-{slug(name).lower()}"
        stem_uses[stem] += 1
        yield _PanelSet(
            name=_numbered(stem, stem_uses[stem]),
            title=name if name in user_statistics else name.capitalize(),
            caption=f"{meaning} {_MEDIAN_AND_BAND}",
            draw_panel=partial(plots.plot_statistic, results, name, against=against),
            instances=instances,
        )


def _recorded_columns(runs: list[FinishedRun]) -> list[str]:
    """Return the history's columns in which any run has a value, in the order of appearance."""
    names = (
        name for run in runs for name, values in run.history.items() if np.isfinite(values).any()
    )
    return list(dict.fromkeys(names))


def _sensitivity_panels(results: Results, instances: list[str]) -> Iterator[_PanelSet]:
    for sample in results.manifest.samples:
        yield _PanelSet(
            name=f"sensitivity-{slug(sample.algorithm)}",
            title=f"Sensitivity of {sample.algorithm}",
            caption=(
                "A longer bar means that the parameter matters more. The bars are "
                f"{results.manifest.design.title()} indices, with their 95% intervals."
            ),
            draw_panel=partial(plots.plot_sensitivity, results, algorithm=sample.algorithm),
            instances=instances,
            panel_height_inches=1.2 + 0.3 * len(sample.names),
        )
        if results.manifest.design == "morris":
            yield _PanelSet(
                name=f"morris-{slug(sample.algorithm)}",
                title=f"Interactions of {sample.algorithm}",
                caption=(
                    "A parameter near the horizontal axis acts alike everywhere. Near the diagonal "
                    "or above it, its effect is not linear, depends on the others, or is noise."
                ),
                draw_panel=partial(plots.plot_morris, results, algorithm=sample.algorithm),
                instances=instances,
            )


def _main_effect_panels(results: Results, instances: list[str]) -> Iterator[_PanelSet]:
    over = "the sampled points" if results.manifest.samples else "the repetitions"
    for family in swept_families(results):
        yield _PanelSet(
            name=f"main-effects-{slug(family)}",
            title=f"Main effects of {family}",
            caption=(
                f"Each marker is the mean {results.measure.name} with that value of a parameter, "
                f"and its line is the 95% interval over {over}."
            ),
            draw_panel=partial(plots.plot_main_effects, results, algorithm=family),
            instances=instances,
            panel_height_inches=2.0,
        )


def _heat_map_panels(results: Results, instances: list[str]) -> Iterator[_PanelSet]:
    """Yield a heat map for each of the first few pairs of parameters in a grid design."""
    if results.manifest.design != "grid":
        return
    caption = (
        f"Each entry is the mean {results.measure.name} over the repetitions and any other swept "
        "parameters. An entry is blank if a configuration is infeasible, or is missing runs that "
        "others have."
    )
    swept = {one.family: list(one.swept) for one in results.manifest.configurations}
    for algorithm, parameters in swept.items():
        for y, x in itertools.islice(itertools.combinations(parameters, 2), _MOST_HEAT_MAPS):
            yield _PanelSet(
                name=f"heat-{slug(algorithm)}-{x}-{y}",
                title=f"{algorithm}: {x} and {y}",
                caption=caption,
                draw_panel=partial(plots.plot_heat_map, results, x, y, algorithm=algorithm),
                instances=instances,
                panel_height_inches=2.8,
                shares_y_labels=True,
            )


def _map_panels(results: Results, instances: list[str]) -> _PanelSet:
    """Map the best plan of each instance that has a finished run and receiver positions."""
    draw_by_instance: dict[str, Callable[[Axes], Axes]] = {}
    for name in instances:
        instance = read_instance(results.entry(name).file(results.folder))
        run = best_run(results, name)
        if run is not None and instance.receiver_xy is not None:
            draw_by_instance[name] = partial(_draw_best_plan, instance, run)
    return _PanelSet(
        name="map",
        title="Best plan",
        caption=(
            f"The map shows the plan of the run with the best {results.measure.name}, and why the "
            "other receivers are unserved."
        ),
        draw_panel=lambda instance, ax: draw_by_instance[instance](ax),
        instances=list(draw_by_instance),
        panel_height_inches=3.9,
        has_counts_in_legend=True,
    )


def _draw_best_plan(instance: Instance, run: FinishedRun, ax: Axes) -> Axes:
    plots.plot_map(instance, run.plan, ax=ax)
    ax.set_title(f"{run.covered:,} served", loc="right", size="small")
    return ax


def _draw_panels(panels: _PanelSet, instances: list[str]) -> Figure:
    """Draw one figure with the panels of these instances."""
    columns = 2 if len(instances) == 4 else min(len(instances), 3)
    rows = math.ceil(len(instances) / columns)
    figure = _sized_figure(panels, rows, columns)
    shares_legend = len(instances) > 1 or not panels.has_counts_in_legend
    handles: dict[str, Any] = {}
    for index, instance in enumerate(instances):
        ax = panels.draw_panel(instance=instance, ax=figure.add_subplot(rows, columns, index + 1))
        ax.set_title(plain_label(instance, 26), loc="left", weight="bold")
        if panels.shares_y_labels and index % columns > 0:
            ax.tick_params(labelleft=False)
            ax.set_ylabel("")
        if shares_legend:
            handles |= _take_legend(ax, drop_counts=panels.has_counts_in_legend)
    _add_shared_legend(figure, handles)
    return figure


def _sized_figure(panels: _PanelSet, rows: int, columns: int) -> Figure:
    scale = _SCALE_BY_COLUMNS[columns]
    width_inches = _PANEL_WIDTH_INCHES * scale * columns
    height_scale = scale
    if panels.shares_y_labels:
        width_inches += _TICK_LABELS_WIDTH_INCHES
        height_scale = min(scale, 1.2)
    height_inches = panels.panel_height_inches * rows * height_scale + _LEGEND_HEIGHT_INCHES
    return new_figure(width_inches, height_inches)


def _take_legend(ax: Axes, drop_counts: bool) -> dict[str, Any]:
    """Remove a panel's legend, and return its handles by label."""
    legend = ax.get_legend()
    if legend is None:
        return {}
    labels = [text.get_text() for text in legend.get_texts()]
    if drop_counts:
        labels = [label.partition(" (")[0] for label in labels]
    legend.remove()
    return dict(zip(labels, legend.legend_handles, strict=True))


def _add_shared_legend(figure: Figure, handles: dict[str, Any]) -> None:
    if not handles:
        return
    labels = sorted(handles, key=lambda label: label == OTHERS_LABEL)  # that label goes last
    columns, _ = legend_shape(labels, 72 * figure.get_figwidth() / _LEGEND_POINTS)
    figure.legend(
        [handles[label] for label in labels],
        labels,
        loc="outside lower center",
        ncols=columns,
        **legend_style(),
    )

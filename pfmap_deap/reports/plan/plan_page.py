"""A plan's figures, and its self-contained page: what is gained, what to change, and the maps."""

import base64
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, get_args

import jinja2
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from pfmap_deap.engine.result import Result
from pfmap_deap.experiments.storage.finished_run import EffortAxis
from pfmap_deap.planning.comparison import Comparison, changes_between, rate_caution
from pfmap_deap.planning.diagnosis import Diagnosis, explain_unserved
from pfmap_deap.planning.tables import comparison_rows
from pfmap_deap.plots.convergence import plot_run
from pfmap_deap.plots.map_layers import height_share
from pfmap_deap.plots.maps import RATE_LABEL, MapView, draw_map, label_rates
from pfmap_deap.plots.style import (
    BLUE,
    GRID_GREY,
    ORANGE,
    new_figure,
    plain_label,
    prepare_axes,
    show_message,
)

_FOLDER = Path(__file__).parent
# The figures that the page shows, if there are such, in its order.
_CAPTIONS = {
    "rates.png": "The curves are the distributions of the rates. Further right is better.",
    "comparison-rates.png": "The maps show each receiver's rate, before and after.",
    "comparison.png": "The maps show which receivers are served, and why the others are not.",
    "map-server.png": "The colours show which transmitter serves each receiver in this plan.",
    "map-frequency.png": "The colours show each receiver's frequency in this plan.",
    "convergence.png": "The curve shows how the best plan improved during the search.",
}


class _Picture(NamedTuple):
    caption: str
    data: str


class _Gain(NamedTuple):
    name: str
    before: float
    after: float
    unit: str = ""

    @property
    def change(self) -> str:
        if self.before == self.after:
            return "unchanged"
        if not self.before:
            return "up from 0"
        share = self.after / self.before - 1
        return f"{share:+,.1%}" if abs(share) >= 0.001 else f"{share:+.2%}"


def plan_page(comparison: Comparison, result: Result | None, pictures: Mapping[str, bytes]) -> str:
    """`pictures` has the content of each figure's file, by its name."""
    before, after = comparison.before, comparison.after
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([_FOLDER, _FOLDER.parent]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["number"] = _number
    shown = [name for name in _CAPTIONS if name in pictures]
    if after.instance.frequencies == 1 and "map-frequency.png" in shown:
        shown.remove("map-frequency.png")
    return environment.get_template("plan.html.jinja").render(
        instance=after.instance,
        comparison=comparison,
        result=result,
        gains=_gains(comparison),
        caution=rate_caution(before, after, comparison.objective),
        changes=changes_between(after.instance, before.plan, after.plan),
        lowest=_count_turned_down(comparison),
        rows=comparison_rows(before, after),
        unserved=explain_unserved(after),
        pictures=[_Picture(_CAPTIONS[n], base64.b64encode(pictures[n]).decode()) for n in shown],
    )


def _gains(comparison: Comparison) -> list[_Gain]:
    """The figures that the page opens with. That of the objective comes first."""
    before, after = comparison.before, comparison.after
    gains = [_Gain("Receivers served", before.plan.covered, after.plan.covered)]
    if comparison.objective == "revenue":
        gains.insert(0, _Gain("Revenue", before.plan.revenue, after.plan.revenue))
    if before.rates and after.rates:
        old, new = before.rates, after.rates
        rates = [
            _Gain("Median rate", old.median, new.median, "Mbit/s"),
            _Gain("5th percentile", old.fifth_percentile, new.fifth_percentile, "Mbit/s"),
            _Gain("Total rate", old.total, new.total, "Mbit/s"),
        ]
        if comparison.objective != "throughput":
            return gains + rates
        mean = _Gain(
            "Geometric mean of the rates", old.geometric_mean, new.geometric_mean, "Mbit/s"
        )
        return [mean, *rates, *gains]
    return gains


def _count_turned_down(comparison: Comparison) -> int:
    """How many transmitters go from a higher power to the lowest, or off."""
    shape = (comparison.after.instance.transmitters, -1)
    before, after = (
        plan.genes.reshape(shape).max(axis=1) for plan in (comparison.before, comparison.after)
    )
    return int(((after <= 1) & (after < before)).sum())


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def plan_figures(comparison: Comparison, result: Result | None) -> Iterator[tuple[str, Figure]]:
    """Yield each figure after the name of its file. Maps need the receivers' positions."""
    before, after = comparison.before, comparison.after
    if result:
        yield "convergence.png", _convergence_figure(after.instance.name, result)
    if after.rates:
        figure = new_figure(6.5, 4)
        ax = _draw_rates(before, after, comparison.baseline, figure.subplots())
        ax.set_title(f"{plain_label(after.instance.name)}: the receivers' rates")
        yield "rates.png", figure
    if after.instance.receiver_xy is None:
        return
    for view in get_args(MapView):
        name = "map.png" if view == "coverage" else f"map-{view}.png"
        if view != "rate" or after.rates:
            yield name, _map_figure(after, view)
    yield "comparison.png", _comparison_figure(comparison, "coverage")
    if after.rates:
        yield "comparison-rates.png", _comparison_figure(comparison, "rate")


def _convergence_figure(instance_name: str, result: Result) -> Figure:
    has_row_per_generation = 1 < len(result.logbook) <= result.generations + 1
    against: EffortAxis = "generations" if has_row_per_generation else "seconds"
    figure = new_figure(6.5, 4)
    ax = plot_run(result, against, figure.subplots())
    ax.set_title(
        f"{plain_label(instance_name)}: {plain_label(result.algorithm)}, seed {result.seed}"
    )
    return figure


def _map_figure(diagnosis: Diagnosis, view: MapView) -> Figure:
    instance = diagnosis.instance
    served = f"{diagnosis.plan.covered:,} of {instance.receivers:,} served"
    title = f"{plain_label(instance.name)}: {served}"
    if view != "coverage":
        title += f", by {view}"
    figure = new_figure(7, 7 * height_share(instance.receiver_xy))
    draw_map(diagnosis, view, figure.subplots()).set_title(title)
    return figure


def _comparison_figure(comparison: Comparison, view: MapView) -> Figure:
    before, after = comparison.before, comparison.after
    figure = new_figure(12, 6.4 * height_share(after.instance.receiver_xy))
    left, right = figure.subplots(1, 2)
    name = plain_label(after.instance.name)
    for ax, diagnosis, title in ((left, before, comparison.baseline), (right, after, "this plan")):
        draw_map(diagnosis, view, ax, rates_like=(before, after))
        outcome = f"{diagnosis.plan.covered:,} served"
        if view == "rate" and diagnosis.rates:
            outcome = f"median {diagnosis.rates.median:.3g} Mbit/s"
        ax.set_title(f"{name}, {title}: {outcome}")
    return figure


def _draw_rates(before: Diagnosis, after: Diagnosis, before_title: str, ax: Axes) -> Axes:
    """Plot the share of the receivers in reach that get at most each rate."""
    ax = prepare_axes(ax)
    in_reach = ~after.out_of_reach
    curves = [
        (np.sort(rates.each[in_reach]), f"{title}{suffix}", colour, style)
        for plan, title, colour in ((before, before_title, ORANGE), (after, "this plan", BLUE))
        for rates, suffix, style in (
            (plan.rates, "", "-"),
            (plan.best_signal_rates, ", by best signal", ":"),
        )
        if rates
    ]
    positive = np.concatenate([mbps[mbps > 0] for mbps, *_ in curves])
    if not len(positive):
        return show_message(ax, "Nobody is served.")
    low, high = positive.min() / 1.5, positive.max() * 1.5
    for mbps, label, colour, style in curves:
        # The unserved have no place on a logarithmic axis, so a curve starts at their share.
        steps = [low, *mbps.clip(low), high]
        shares = [0, *np.arange(1, len(mbps) + 1) / len(mbps), 1]
        ax.step(steps, shares, where="post", color=colour, ls=style, label=label)
    ax.set(xscale="log", xlim=(low, high), ylim=(0, 1.02), xlabel=RATE_LABEL)
    ax.set_ylabel("receivers with at most this rate")
    label_rates(ax.xaxis, high / low)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(color=GRID_GREY)
    ax.legend(frameon=False, loc="upper left", fontsize="small")
    return ax

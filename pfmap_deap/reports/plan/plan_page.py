"""One self-contained page for a plan: what is gained, what to change, and the maps."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import jinja2

from pfmap_deap.engine.result import Result
from pfmap_deap.planning.comparison import Comparison, changes_between, rate_caution
from pfmap_deap.planning.diagnosis import explain_unserved
from pfmap_deap.planning.tables import comparison_rows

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

"""Figures for a paper: a column's width, grey print and the user's Matplotlib style."""

import matplotlib.pyplot as plt
import pytest
from matplotlib.colors import to_hex

import pfmap_deap as pf
from support.stored import stored

NAMES = [f"variant number {k}" for k in range(12, 0, -1)]
CURVES = [pf.plots.plot_convergence, pf.plots.plot_time_to_target, pf.plots.plot_ecdf]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    variants = {name: {"parameters": {"k": k}} for k, name in enumerate(NAMES, 1)}
    return stored(
        lambda _, swept, repetition: 50 + repetition,
        tmp_path_factory.mktemp("twelve") / "out",
        instances=["S1", "S2"],
        variants=variants,
        repetitions=3,
    )


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def legend_names(ax):
    names = [text.get_text().strip() for text in ax.get_legend().get_texts()]
    return [name for name in names if name != "best known"]


@pytest.mark.parametrize("plot", CURVES)
def test_twelve_curves_are_named_in_order_and_differ_without_colour(plot, results):
    ax = plot(results)
    assert legend_names(ax) == NAMES
    lines = ax.get_legend().legend_handles[:12]
    assert len({(line.get_linestyle(), line.get_marker()) for line in lines}) == 12
    assert len({to_hex(line.get_color()) for line in lines}) == 12
    chosen = [NAMES[7], NAMES[2], NAMES[9]]
    assert legend_names(plot(results.select(configurations=chosen))) == chosen


@pytest.mark.parametrize("plot", [pf.plots.plot_boxes, pf.plots.plot_effects])
def test_rows_are_in_the_order_of_the_selection(plot, results):
    chosen = [NAMES[7], NAMES[2], NAMES[9]]
    ax = plot(results.select(configurations=chosen, baseline=NAMES[0]))
    assert [label.get_text() for label in ax.get_yticklabels()][-3:] == chosen
    assert ax.yaxis_inverted()


@pytest.mark.parametrize("layout", ["constrained", None])
@pytest.mark.parametrize("plot", [*CURVES, pf.plots.plot_effects])
def test_at_a_columns_width_the_legend_covers_nothing_and_is_whole(plot, layout, results):
    figure, ax = plt.subplots(figsize=(3.3, 3), layout=layout)
    plot(results, ax=ax)
    figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent()
    assert not legend.overlaps(ax.get_window_extent())
    assert legend.y1 <= ax.xaxis.label.get_window_extent().y0 + 2
    assert figure.bbox.padded(2).fully_contains(*legend.p0)
    assert figure.bbox.padded(2).fully_contains(*legend.p1)


@pytest.mark.parametrize("plot", CURVES)
def test_a_users_style_is_obeyed(plot, results):
    style = {
        "figure.figsize": (3.3, 2.9),
        "lines.linewidth": 0.6,
        "legend.fontsize": 5,
        "axes.labelsize": 7,
        "axes.prop_cycle": plt.cycler(color=["#112233", "#445566"]),
    }
    with plt.rc_context(style):
        ax = plot(results.select(configurations=NAMES[:2]))
    lines = ax.get_legend().legend_handles[:2]
    assert [to_hex(line.get_color()) for line in lines] == ["#112233", "#445566"]
    assert {line.get_linewidth() for line in lines} == {0.6}
    assert {text.get_fontsize() for text in ax.get_legend().get_texts()} == {5}
    assert ax.xaxis.label.get_fontsize() == 7
    assert tuple(ax.figure.get_size_inches()) == (3.3, 2.9)

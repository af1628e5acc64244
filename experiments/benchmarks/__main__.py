"""Benchmarks. Run `python experiments/benchmarks --help`; the manual has the method."""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import assignment
import evaluation
import planted
import quality
import records
import resources
import speed
import throughput
import typer

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None)
for command in (
    quality.contenders,
    quality.ablation,
    quality.hardness,
    planted.planted,
    records.best_known,
    assignment.assignment,
    throughput.throughput,
    speed.speed,
    evaluation.evaluation,
    resources.scale,
    resources.startup,
    resources.workers,
    resources.islands,
    quality.front,
    resources.imports,
):
    app.command()(command)
app()

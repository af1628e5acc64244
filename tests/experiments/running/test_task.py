"""A repetition's task and reply, as they travel between processes."""

import json
from pathlib import Path

import pytest

from pfmap_deap.experiments.design.schedule import read_schedule
from pfmap_deap.experiments.design.spec import read_experiment
from pfmap_deap.experiments.running.repetition import run_task
from pfmap_deap.experiments.running.task import (
    RepetitionReply,
    RepetitionTask,
    pilot_task,
    stored_task,
)
from support.runs import (
    write_own_operator,
)


def through_json(value):
    return json.loads(json.dumps(value.to_message()))


@pytest.mark.parametrize("mutate", ["level-down", "mine.py:keep", lambda one: (one,)])
def test_a_task_survives_json(mutate):
    write_own_operator()
    schedule = read_schedule(
        read_experiment({"instances": ["S1"], "parameters": {"mutate": mutate}})
    )
    task = stored_task(schedule, Path.cwd(), schedule.manifest.combinations()[0], repetition=2)
    assert RepetitionTask.from_message(through_json(task)) == task


def test_a_reply_survives_json():
    schedule = read_schedule(read_experiment({"instances": ["S1"], "stop": {"generations": 1}}))
    task = pilot_task(schedule, schedule.manifest.configurations[0])
    reply = run_task(task, schedule.instances["S1"])
    assert reply.output.figures.generations == 1
    assert RepetitionReply.from_message(through_json(reply)) == reply


@pytest.mark.parametrize("fields", [{"traceback": "x"}, {"storage_error": "x"}, {"crashed": 0}])
def test_a_reply_has_only_the_key_of_its_outcome(fields):
    assert through_json(RepetitionReply(**fields)) == fields
    assert RepetitionReply.from_message(fields) == RepetitionReply(**fields)

"""Looking up the runs of a results folder."""

from support.stored import FAILED, MISSING, stored


def test_failed_and_missing_runs_are_added_up_over_the_instances():
    def value(_, swept, repetition):
        if swept["k"] == 1:
            return 5
        return {1: FAILED, 2: 5}.get(repetition, MISSING)

    results = stored(value, instances=["S1", "S2"], repetitions=4, sweep={"k": [1, 2]})
    complete, lacking = results.manifest.configurations
    assert results.is_complete(complete)
    assert not results.is_complete(lacking)
    assert results.lacking_runs(lacking)._asdict() == {"failed": 2, "missing": 4}


def test_the_released_names_work():
    results = stored(lambda *_: 5, repetitions=1)
    ((entry, configuration),) = results.manifest.cells()
    assert results.cell(entry.name, configuration) == results.runs
    assert results.tally(entry.name, configuration).values == {1: 5}

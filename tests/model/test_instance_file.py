import dataclasses
import gzip
import io
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

import pfmap_deap as pf
from pfmap_deap import limits
from pfmap_deap.model.plan import Assignment
from support import DATA
from support.instances import awkward

SAMPLES = DATA / "formats"


def tiny_document():
    return json.loads((SAMPLES / "instance-v1.json").read_text())


def test_every_stored_format_still_opens():
    instance = pf.load_instance(SAMPLES / "instance-v1.json")
    assert pf.load_instance(SAMPLES / "instance-v1.npz").digest == instance.digest
    assert instance.digest.startswith("707c86368fe25475")
    plan = pf.load_plan(SAMPLES / "plan-v1.json")
    assert (plan.covered, pf.verify(instance, plan)) == (3, [])
    results = pf.load_results(SAMPLES / "results-v1")
    assert [(run.repetition, run.covered) for run in results.runs] == [(1, 3), (2, 3)]
    assert results.runs[0].history["best"][-1] == 3
    assert pf.verify(instance, results.runs[0].plan) == []


def test_stored_results_resume_with_nothing_to_do(pfmap):
    shutil.copytree(SAMPLES / "results-v1", "out")
    said = pfmap("run", SAMPLES / "experiment-v1.toml", "--out", "out", "--no-report")
    assert "0 to do" in said.out


@pytest.mark.parametrize("name", ["a.json", "a.npz"])
def test_an_instance_survives_its_file(name):
    for instance in (awkward(3), pf.load_instance("S1")):
        pf.save_instance(instance, name)
        np.testing.assert_equal(vars(pf.load_instance(name)), vars(instance))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(version=3), "version: 3 is newer"),
        (lambda d: d.update(format="other"), "format: should be 'pfmap-instance'"),
        (lambda d: d.update(frequences=1), "frequences: unknown key; did you mean 'frequencies'"),
        (lambda d: d.pop("profiles"), "profiles: is missing"),
        (lambda d: d.update(frequencies=0), "frequencies: should be a whole number from 1"),
        (lambda d: d.update(frequencies=10**9), "frequencies: 1,000,000,000 is over the limit"),
        (lambda d: d.update(bandwidth_mhz=-1), "bandwidth_mhz"),
        (lambda d: d.update(noise_dbm=float("nan")), "noise_dbm"),
        (lambda d: d.update(power_levels_dbm=[30, 30]), "power_levels_dbm[1]"),
        (lambda d: d["gain_db"].pop(), "gain_db: needs a row for each of 4"),
        (lambda d: d["gain_db"][1].pop(), "gain_db[1]: needs 2 values"),
        (lambda d: d["gain_db"][1].__setitem__(0, 3), "gain_db[1][0]: should be at most 0"),
        (lambda d: d["gain_db"][1].__setitem__(0, float("nan")), "gain_db[1][0]"),
        (lambda d: d["gain_db"][1].__setitem__(0, "-90"), "gain_db[1][0]"),
        (lambda d: d["receivers"][2].update(id="t1"), "receivers[2]: duplicate id 't1'"),
        (lambda d: d["receivers"][0].update(demand_mbps=-1), "demand_mbps[0]"),
        (lambda d: d["receivers"][0].pop("y"), "receivers[0]: has only one of x and y"),
    ],
)
def test_a_bad_instance_gets_one_message_with_file_and_place(change, message, pfmap):
    change(document := tiny_document())
    Path("bad.json").write_text(json.dumps(document))
    said = pfmap("solve", "bad.json", code=2)
    assert said.err.startswith("error: bad.json: ")
    assert message in said.err
    assert said.err.count("\n") == 1


@pytest.mark.parametrize("content", [b"", b"{", b"[1]", b"\x00\x01\xff" * 9, b"[" * 10**5])
@pytest.mark.parametrize("name", ["bad.json", "bad.npz"])
def test_a_malformed_file_is_named(name, content):
    Path(name).write_bytes(content)
    with pytest.raises(pf.InputError, match=name):
        pf.load_instance(name)


def test_an_archive_is_never_unpickled():
    np.savez("objects.npz", header=np.array([{}], dtype=object))
    with pytest.raises(pf.InputError, match="plain numbers"):
        pf.load_instance("objects.npz")


def test_an_archive_that_claims_a_huge_array_is_refused():
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(header, claim)
    with zipfile.ZipFile("huge.npz", "w") as archive:
        archive.writestr("gain_db.npy", header.getvalue())
    with pytest.raises(pf.InputError, match="claims a shape"):
        pf.load_instance("huge.npz")


def test_the_size_limit_holds_for_what_a_compressed_file_unpacks_to(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 50_000)
    Path("a.json.gz").write_bytes(gzip.compress(b" " * 10**6))
    np.savez_compressed("a.npz", gain_db=np.zeros(10**5))
    for name in ("a.json.gz", "a.npz"):
        with pytest.raises(pf.InputError, match="over the limit"):
            pf.load_instance(name)


@pytest.mark.parametrize(
    ("change", "constraint"),
    [
        ({"power_dbm": {"a": (31, None), "b": (None, 30)}}, "power"),
        ({"power_dbm": {"a": (30,), "b": (None, 30)}}, "power"),
        ({"power_dbm": {"a": (None, None), "b": (None, 30)}}, "sir"),
        ({"power_dbm": {"a": (30, None), "b": (40, 30)}}, "sir"),
        ({"covered": 4}, "totals"),
        (Assignment("t1", "a", 1, "QPSK 1/2"), "one-server"),
        (Assignment("t4", "a", 1, "QPSK 1/2"), "capacity"),
        (Assignment("t4", "a", 3, "QPSK 1/2"), "reference"),
        (Assignment("nobody", "a", 1, "QPSK 1/2"), "reference"),
    ],
)
def test_the_verifier_names_the_constraint_and_nothing_invalid_is_written(change, constraint):
    instance = pf.load_instance(SAMPLES / "instance-v1.json")
    plan = pf.load_plan(SAMPLES / "plan-v1.json")
    if isinstance(change, Assignment):
        change = {"assignments": (*plan.assignments, change)}
    broken = dataclasses.replace(plan, **change)
    assert constraint in {violation.constraint for violation in pf.verify(instance, broken)}
    with pytest.raises(pf.RunError):
        pf.save_plan(instance, broken, "plan.json")
    assert not Path("plan.json").exists()

"""Gains from ray tracers and simulators."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from support.imports import imported, warned

# Two transmitters on a map of four rows and five columns.
MAPS = -80.3 - np.arange(40.0).reshape(2, 4, 5)
MAPS[1, 0, 0] = -np.inf
GAINS = MAPS.reshape(2, -1).T
X, Y = np.meshgrid(100 + 10.0 * np.arange(5), 10.0 * np.arange(4))
XY = np.column_stack([X.ravel(), Y.ravel()])


@pytest.fixture
def read(pfmap):
    return partial(imported, pfmap, "signals")


def saved(suffix, **arrays):
    path = Path(f"arrays.{suffix}")
    if suffix == "mat":
        scipy.io.savemat(path, arrays)
    elif suffix == "npz":
        np.savez(path, **arrays)
    else:
        np.save(path, *arrays.values())
    return path


@pytest.mark.parametrize("suffix", ["npy", "npz", "mat"])
@pytest.mark.parametrize(
    ("values", "flags"),
    [
        (GAINS, ["--quantity", "gain"]),
        (GAINS.T.astype("float32"), ["--quantity", "gain"]),
        (-MAPS, ["--quantity", "loss"]),
        (np.moveaxis(MAPS, 0, 2) + 40, []),
        (10 ** (MAPS[None] / 10), ["--quantity", "linear-gain", "--transmitter-axis", 1]),
        (np.maximum(MAPS, -999.9).astype(">f4"), ["--quantity", "gain", "--missing", -999.9]),
    ],
)
def test_every_form_gives_the_same_gains(suffix, values, flags, read):
    assert (
        read(saved(suffix, h=values), *flags).instance.gain_db.tolist() == GAINS.round(1).tolist()
    )


@pytest.mark.parametrize("suffix", ["npz", "mat"])
@pytest.mark.parametrize(
    "arrays",
    [
        {"path_gain": 10 ** (MAPS / 10), "cell_centers": np.dstack([X, Y, X * 0 + 1.5])},
        {"PL": -MAPS, "x": X[0], "y": Y[:, 0], "fc": 3.5e9},
        {"path_loss": -GAINS.T, "X": X.ravel(), "Y": Y.ravel()},
        {"loss": -GAINS, "rx_pos": XY.T},
    ],
)
def test_the_quantity_the_axis_and_positions_are_found_by_name(suffix, arrays, read):
    sites = {"tx_positions": [[0, 0, 25], [200, 30, 25]], "tx_names": np.array(["west", "east"])}
    instance = read(saved(suffix, **arrays, **sites)).instance
    assert np.allclose(instance.gain_db, GAINS)
    assert instance.receiver_xy.tolist() == XY.tolist()
    assert instance.transmitter_xy.tolist() == [[0, 0], [200, 30]]
    assert instance.transmitter_ids == ("west", "east")


def test_a_sparse_matrix_in_a_structure_with_degrees(read):
    scene = {"g": scipy.sparse.csc_matrix(10 ** (GAINS / 10)), "lon": 9 + XY[:, 0] / 1e5}
    path = saved("mat", scene=scene | {"lat": 45 + XY[:, 1] / 1e5})
    instance = read(path, "--quantity", "linear-gain", "--array", "scene.g").instance
    assert np.allclose(instance.gain_db, GAINS)
    assert np.ptp(instance.receiver_xy[:, 1]) == pytest.approx(30e-5 * 111_130, abs=0.1)


@pytest.mark.slow
def test_a_map_becomes_a_plan_with_its_sites(read, pfmap):
    Path("cells.csv").write_text("cell,x,y,azimuth\nwest,0,0,90\neast,50,30,270")
    flags = ("--quantity", "gain", "--grid-m", 10, "--sites", "cells.csv")
    instance = read(saved("npy", h=MAPS), *flags).instance
    assert instance.receiver_xy.tolist() == (XY - (100, 0)).tolist()
    assert (instance.transmitter_ids, list(instance.azimuth_deg)) == (("west", "east"), [90, 270])
    pfmap("solve", "out.npz", "--generations", 1, "--out", "plan")
    assert Path("plan/map.png").exists()


def test_a_single_map_is_not_taken_for_a_matrix_in_silence(read):
    path = saved("npy", h=MAPS[0])
    assert warned(read(path), "only a guess")
    assert read(path, "--transmitter-axis", "none").instance.gain_db.shape == (20, 1)
    assert read(saved("npz", h=MAPS[0], x=X, y=Y)).instance.gain_db.shape == (20, 1)


def test_an_array_per_transmitter_beside_others(read):
    cells = np.empty(2, object)
    cells[:] = list(MAPS)
    for path, flags in (
        (saved("npz", tx1=MAPS[0], tx2=MAPS[1], other=MAPS), ["--array", "tx*"]),
        (
            saved("mat", maps=cells, antenna_gain=[15, 15]),
            ["--array", "maps", "--transmitter-axis", 0],
        ),
    ):
        assert np.allclose(read(path, "--quantity", "gain", *flags).instance.gain_db, GAINS)


def test_what_stands_beside_the_gains_does_not_mislead(read):
    names = np.array(["a", "b"], object)
    said = read(
        saved("npz", rss_dbw=GAINS + 10, antenna_gain=[15, 15], tx_names=names, tx_pos=[0, 0])
    )
    assert np.allclose(said.instance.gain_db, GAINS)
    assert warned(said, "are numbered")
    assert warned(said, "does not fit 2 transmitters")


def test_positions_that_look_like_degrees(read):
    path = saved("npz", loss=-GAINS, rx_coords=XY[:, ::-1] / 1e5 + (48, 11))
    assert "--coordinates degrees" in read(path, code=2).err
    assert "+lat_0=48.000 +lon_0=11.001" in read(path, "--coordinates", "degrees").instance.crs


class Trap:
    def __reduce__(self):
        return Path("unpickled").touch, ()


@pytest.mark.parametrize(
    ("arrays", "flags", "message"),
    [
        ({"a": GAINS, "b": GAINS}, [], "a (20, 2), b (20, 2); name the gains with --array"),
        ({"a": GAINS}, ["--array", "b"], "no array 'b'"),
        ({"a": GAINS[:2]}, [], "--transmitter-axis"),
        ({"a": GAINS}, ["--transmitter-axis", 2], "from 0 to 1"),
        ({"a": np.stack([MAPS] * 3)}, [], "more than a map per transmitter"),
        ({"a": 10 ** (GAINS / 10)}, [], "--quantity linear-gain"),
        ({"a": GAINS}, ["--quantity", "linear-gain"], "may be decibels"),
        ({"a": np.maximum(MAPS, -250)}, [], "a[1, 0, 0]: -250 looks like a filler"),
        ({"a": np.ones((9, 2), complex)}, [], "complex"),
        ({"a": np.array([Trap()])}, [], "never loaded"),
        ({"a": GAINS, "p": XY[1:]}, ["--positions", "p"], "does not fit"),
        ({"a": GAINS}, ["--where", "a=1"], "for tables"),
    ],
)
def test_what_is_unclear_is_refused(arrays, flags, message, read):
    assert message in read(saved("npz", **arrays), *flags, code=2).err
    assert not Path("unpickled").exists()


@pytest.mark.parametrize("suffix", ["npy", "npz", "mat"])
def test_a_file_that_is_cut_short(suffix, read):
    path = saved(suffix, h=MAPS)
    path.write_bytes(path.read_bytes()[:-100])
    assert f"error: {path}" in read(path, code=2).err

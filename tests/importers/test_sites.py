import json
from pathlib import Path

import numpy as np
import pytest

import pfmap_deap as pf
from support import DATA

IMPORTS = DATA / "imports"
SITES = ("import", "sites", "--out", "out.json")


@pytest.mark.parametrize("path", sorted((IMPORTS / "sites").iterdir()), ids=lambda p: p.name)
def test_every_spelling_of_degrees_gives_the_same_sites(path, pfmap):
    pfmap(*SITES, path, "--grid-m", 500)
    instance = pf.load_instance("out.json")
    assert instance.transmitter_ids == ("A", "B")
    # There, a degree is 110,920 m to the north and 92,530 m to the east.
    offset = instance.transmitter_xy[0] - instance.transmitter_xy[1]
    assert offset == pytest.approx([0.0075 * 92_530, 0.0125 * 110_920], abs=0.5)
    assert "+lat_0=-33.869 +lon_0=151.206" in instance.crs


def test_heights_azimuths_and_gains_enter_the_prediction(pfmap):
    flags = ("--model", "hata", "--carrier-mhz", 2114, "--receiver-height-m", 1)
    said = pfmap(*SITES, IMPORTS / "antennas.csv", "--receivers", IMPORTS / "homes.csv", *flags)
    instance = pf.load_instance("out.json")
    assert instance.transmitter_ids == ("A-90", "A-270", "B")
    assert (instance.receiver_ids, list(instance.demand_mbps)) == (("east", "north"), [2, 1])
    assert instance.gain_db[0, :2] == pytest.approx([17 - 150.64, 17 - 150.64 - 20], abs=0.01)
    assert "the carrier is outside the hata model's range of 1500 to 2000 MHz" in said.err


def test_a_site_list_becomes_a_plan_with_geojson(pfmap):
    pfmap(*SITES, IMPORTS / "sites" / "decimal.csv", "--sectors", 3, "--grid-m", 200)
    instance = pf.load_instance("out.json")
    assert instance.azimuth_deg.tolist() == [0, 120, 240] * 2
    assert np.diff(instance.receiver_xy[:2, 0]) == pytest.approx(200)
    pfmap("solve", "out.json", "--generations", 1, "--out", "plan")
    features = json.loads(Path("plan/plan.geojson").read_text())["features"]
    assert features[0]["geometry"]["coordinates"] == pytest.approx([151.21, -33.8625], abs=1e-6)
    served = [feature for feature in features if feature["properties"].get("status") == "served"]
    assert len(served) == pf.load_plan("plan/plan.json").covered > 0


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("site,owner\nA,x\nB,y\n", [], "has no positions"),
        ("site,lat,lon\nA,151.2,-33.8\n", [], "If swapped"),
        ("site,x,y\nA,151.21,-33.86\nB,151.2,-33.87\n", [], "--coordinates"),
        ("site,lat,lon\nA,45 61 00 N,9 E\n", [], "is no latitude"),
        ("site;x;y\nA;0;0\nB;5.000;0\n", [], "'5.000' may be 5 or 5000"),
        ("site,x,y\nA,0,0\nA,900,0\n", [], "line 3, column 'site': duplicate id"),
        ("site,x,y,height\nA,0,0,-5\n", [], "the height should be from"),
        ("site,x,y\nA,0,0\nB,9000,9000\n", ["--grid-m", 1], "over the limit"),
        ("site,x,y\nA,0,0\n", ["--model", "okumura"], "--model: 'okumura' is unknown"),
        ("site,lat,lon\nA,45,9\n", ["--receivers", IMPORTS / "homes.csv"], "one in metres"),
    ],
)
def test_a_bad_list_is_refused_with_the_cause(text, flags, message, pfmap):
    Path("bad.csv").write_text(text)
    assert message in pfmap(*SITES, "bad.csv", *flags, code=2).err

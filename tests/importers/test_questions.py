"""Signs of a misreading stop an import with a question, and every advice works."""

import tomllib
from pathlib import Path

import pytest

from pfmap_deap.cli.app import call
from support import DATA
from support.imports import advice_in, imported, links, warned

# A site list in a language that no vocabulary has.
FOREIGN_SITES = """\
tunnus,lat,lon,suunta,korkeus,kallistus
A1,60.17,24.94,10,32,4
A2,60.17,24.94,130,32,6
A3,60.17,24.94,250,32,4
B1,60.18,24.95,70,21,2
"""
TWO_KINDS_OF_ID = """\
x,y,cell id,koodi,rsrp,N1 PCI,N1 RSRP
0,0,9001,1,-70,2,-80
50,0,9002,2,-75,1,-85
"""
ROUNDED_APART = "lat,lon,cell,rsrp\n" + "\n".join(
    f"{48.1 + step / 3000:.{digits}f},11.5,{cell},{-80 - step}"
    for cell, digits in (("a", 5), ("b", 9))
    for step in (1, 2, 4, 5, 7)
)
# For each: the file, words of the question, and the links after its first answer.
SURVEYS = {
    "two kinds of id": (
        TWO_KINDS_OF_ID,
        "no neighbour is ever the serving cell",
        [{"1": -110, "2": -120}, {"2": -115, "1": -125}],
    ),
    "a stronger unused level": (
        "x,y,solu,taso,N1 PCI,N1 RSRP,N2 PCI,N2 RSRP\n"
        "0,0,1,-60,2,-80,3,-90\n50,0,2,-65,1,-85,3,-95",
        "stronger than every level",
        [{"1": -100, "2": -120, "3": -130}, {"2": -105, "1": -125, "3": -135}],
    ),
    "unknown neighbours": (
        "x,y,pci,rsrp,naapuri,taso\n0,0,1,-70,2,-80\n50,0,2,-75,1,-85",
        "Are they neighbours?",
        [{"1": -110, "2": -120}, {"2": -115, "1": -125}],
    ),
    "a log that looks like a matrix": (
        "x,y,solu1,taso1,solu2,taso2\n0,0,7,-70,9,-80\n50,0,9,-75,7,-85",
        "as a drive test's cells do",
        [{"7": -110, "9": -120}, {"9": -115, "7": -125}],
    ),
    "floors": (
        "x,y,floor,ap,rssi\n0,0,1,a,-50\n0,0,1,b,-70\n0,0,2,a,-80",
        "Are they different points?",
        [{"a": -90, "b": -110}, {"a": -120}],
    ),
    "positions that were rounded apart": (
        ROUNDED_APART,
        "Are those the same places?",
        [{"a": -120 - step, "b": -120 - step} for step in (1, 2, 4, 5, 7)],
    ),
}


@pytest.mark.parametrize("case", SURVEYS)
def test_a_doubtful_survey_is_questioned(case, pfmap):
    text, words, expected = SURVEYS[case]
    error = imported(pfmap, "signals", text, code=2)
    assert words in error.err
    assert "Columns:" in error.out
    assert not Path("out.npz").exists()
    assert links(imported(pfmap, "signals", text, *advice_in(error)[0]).instance) == expected


def test_angles_that_differ_at_one_position_are_asked_about(pfmap):
    error = imported(pfmap, "sites", FOREIGN_SITES, code=2)
    answered = imported(pfmap, "sites", FOREIGN_SITES, *advice_in(error)[0])
    known = FOREIGN_SITES.replace("suunta,korkeus,kallistus", "azimuth,height,tilt")
    assert answered.instance.digest == imported(pfmap, "sites", known).instance.digest


def test_transmitters_that_radiate_all_round_at_one_position(pfmap):
    said = imported(pfmap, "sites", "id,x,y\nA1,0,0\nA2,0,0\nB,900,0")
    assert warned(said, "2 transmitters radiate all round", "'A1', 'A2'")


def test_receivers_far_from_every_site(pfmap):
    Path("homes.csv").write_text("x,y\n514900,5034100\n515000,5034100")
    source = ("id,x,y\nA,0,0\nB,900,0", "--receivers", "homes.csv")
    error = imported(pfmap, "sites", *source, code=2)
    assert "5,060 km from every site" in error.err
    assert imported(pfmap, "sites", *source, *advice_in(error)[0]).instance.receivers == 2


@pytest.mark.parametrize(
    ("command", "text", "flags"),
    [
        ("signals", "point,cell,rssi\n1,a,-70", ["--combine", "max"]),
        ("signals", "point,cell,rssi\n1,a,-70", ["--missing", -200]),
        ("signals", "point,cell,rssi\n1,a,-70", ["--where", "cell=a"]),
        ("signals", "point,cell,rssi\n1,a,-70", ["--sheet", "Survey"]),
        ("signals", "point,cell,rssi\n1,a,-70", ["--coordinates", "metres"]),
        ("signals", "point,cell,rssi\n1,a,-70", ["--ignore-case"]),
        ("signals", "point,cell,rssi\n1,a,-70", ["--skip-bad-lines"]),
        ("signals", "point,cell,rssi\n1,a,-70", ["--same-point-m", 1]),
        ("sites", "id,x,y,azimuth\nA,0,0,90", ["--sectors", 3]),
        ("sites", "id,x,y,tilt\nA,0,0,4", ["--tilt-deg", 6]),
        ("sites", "id,x,y\nA,0,0", ["--power-unit", "w"]),
        ("sites", "id,x,y\nA,0,0", ["--power-kind", "eirp"]),
        ("sites", "id,x,y\nA,0,0", ["--back-lobe-db", 25]),
        ("sites", "id,x,y\nA,0,0", ["--receivers-id-column", "name"]),
    ],
)
def test_a_flag_without_effect_is_reported(command, text, flags, pfmap):
    said = imported(pfmap, command, text, *flags)
    assert warned(said, f"{flags[0]} has no effect")
    assert said.instance.digest == imported(pfmap, command, text).instance.digest


SAMPLES = sorted(path for path in (DATA / "imports").rglob("*") if path.is_file())
TEXTS = {name: ("signals", text) for name, (text, _, _) in SURVEYS.items()} | {
    "foreign sites": ("sites", FOREIGN_SITES),
    "half of the tilt": ("sites", "id,x,y,Mech Tilt,Tilt B,Tilt C\nA,0,0,1,7,3"),
    "power without a unit": ("sites", "id,x,y,power\nA,0,0,70"),
    "channels without a name": ("sites", "id,x,y,frequency\nA,0,0,6300"),
    "swapped degrees": ("sites", "id,lat,lon\nA,151.2,-33.8"),
    "a slip": ("sites", "id,lat,lon\nA,45,9\nB,45.01,9\nC,0,0"),
    "a country": ("sites", "id,lat,lon\nA,45,5\nB,49,2\nC,47,7"),
    "several azimuths": ("sites", "id,x,y,azimuth\nA,0,0,0/120/240"),
    "an id twice": ("sites", "id,x,y\nA,0,0\nA,900,0"),
}
# Advice with these words is meant to give up a column.
GIVING_UP = {"none", "--ignore-column", "--transmitter-columns"}


def attempt(command, path, flags, capsys):
    """Return whether an import succeeds, its advice, and the roles in its recipe."""
    power = ["--tx-power-dbm", "40"] if command == "signals" else []
    code = call(["import", command, str(path), "--out", "a.npz", "--force", *power, *flags])
    said = capsys.readouterr()
    assert code in (0, 2)
    recipe = tomllib.loads(Path("a.recipe.toml").read_text("utf-8")) if code == 0 else {}
    columns = recipe.get("table", {}).get("columns", [])
    used = {(use.get("heading"), use.get("position")) for use in columns if use["role"] != "unused"}
    return code == 0, advice_in(said), used, said.err


def assert_advice_works(command, path, capsys):
    _, all_advice, used, _ = attempt(command, path, [], capsys)
    for flags in all_advice:
        succeeds, further, still_used, error = attempt(command, path, flags, capsys)
        assert succeeds, (flags, error)
        assert flags not in further
        assert used <= still_used or GIVING_UP & set(flags), (flags, used - still_used)


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_all_advice_on_a_sample_file_works(path, capsys):
    is_site_list = "sites" in f"{path.parent.name}/{path.name}" or path.name == "antennas.csv"
    assert_advice_works("sites" if is_site_list else "signals", path, capsys)


@pytest.mark.parametrize("case", TEXTS)
def test_all_advice_on_a_doubtful_text_works(case, capsys):
    command, text = TEXTS[case]
    Path("given.csv").write_text(text, "utf-8")
    assert attempt(command, "given.csv", [], capsys)[1]
    assert_advice_works(command, "given.csv", capsys)

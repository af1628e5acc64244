"""Small files with one fault or one oddity each, and what an import says about them."""

import json
import shlex
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pfmap_deap as pf
from pfmap_deap import limits
from support.imports import imported, links

# In the text of a file, a bar ends a line.
WIDE = "x,y,a,b|0,0,-70,-80|50,0,-75,-65"
LONG = "point,cell,level|p,a,-70|p,b,-80|q,a,-75"
WIFI = "point,ap,channel,rssi|p,a,{},-70|p,b,{},-80|q,a,{},-75"
SITES = "id,x,y|A,0,0|B,500,0"
RECIPE = 'format = "pfmap-recipe"|version = 1|kind = "signals"|'
GAINS = np.array([[-70.0, -80], [-75, -65], [-72, -90], [-60, -85], [-66, -77]])
XY = np.arange(10.0).reshape(5, 2) * 100
FEATURE = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [11.5, 48.1]}}


def sites_with(heading, first, second):
    return f"id,x,y,{heading}|A,0,0,{first}|B,500,0,{second}"


def written(name, content):
    """Write lines of text, a dictionary of arrays, or a list of GeoJSON features."""
    if isinstance(content, dict):
        np.savez(name := f"{name}.npz", **content)
    elif isinstance(content, list):
        document = {"type": "FeatureCollection", "features": content}
        Path(name := f"{name}.geojson").write_text(json.dumps(document))
    else:
        Path(name := f"{name}.csv").write_text(content.replace("|", "\n"), "utf-8")
    return Path(name)


def run(pfmap, content, command, code=0):
    """A pair of contents is that of the main file and that of `side.csv`."""
    if isinstance(content, tuple):
        content, side = content
        written("side", side)
    kind, *flags = shlex.split(command)
    if kind == "sites" and "--receivers" not in flags:
        flags += ["--grid-m", 400]
    return imported(pfmap, kind, written("main", content), *flags, code=code)


REFUSED = [
    # The file and its table.
    ('x,y,a|0,0,-70|1,1,"-80', "signals", "line 3: a quotation mark is never closed"),
    ('x,y,a|0,"0,-70|1,1,-80|2,2",-70', "signals --delimiter ,", "line 2: a quotation mark swal"),
    (WIDE, "signals --delimiter ab", "--delimiter: should be one character"),
    (WIDE, "signals --header-row 9", "line 9 is empty or beyond the end"),
    (WIDE + ",1|9,9,-70,-70,1", "signals --header-row 1", "many lines are like it"),
    ('{"format": "pfmap-instance"}', "signals", "is one of pfmap's own files"),
    ({"header": XY, "gain_db": GAINS}, "signals", "is one of pfmap's own files"),
    ({"rss": GAINS}, "sites", "is an NPZ file of arrays, not a table"),
    ([FEATURE | {"geometry": {"coordinates": [1, 2]}}], "sites", "the key 'type' is missing"),
    ('{"type": "Feature", "crs": {"type": "name"}}', "sites", "has a crs without a name"),
    # Flags that do not fit it.
    (WIDE, "signals --array g", "is a table; --array"),
    (WIDE, "signals --where a,b=1", "'a,b' should be one column"),
    (WIDE, "signals --where a=-70 --where b=-65", "no row has a=-70 and b=-65"),
    ("x,y,a,a|0,0,-70,-80", "signals --where a=1", "column 'a' is there twice"),
    (LONG, "signals --around 0,0,1", "the rows have no positions"),
    ("id,lat,lon|A,48,11", "sites --around 100,0,1", "should begin with a latitude"),
    (WIDE, "signals --x-column x,y", "--x-column: takes one column"),
    (WIDE, "signals --transmitter-columns z*", "'z*' matches none of"),
    (LONG, "signals --neighbour cell", "should be CELL_COLUMN=LEVEL_COLUMN"),
    (WIDE, "signals --bandwidth-mhz 0", "--bandwidth-mhz: should be above 0"),
    (WIDE, "signals --power-levels 40:20", "should be LOW:HIGH:STEP"),
    (WIDE, "signals --power-levels low", "should be LOW:HIGH:STEP"),
    (WIDE, "signals --profile QPSK", "should be NAME:SIR_DB:EFFICIENCY"),
    (WIDE, "signals --technology lte --ours id=z", "'z' matches none of 'a', 'b'"),
    (SITES, "sites --carrier-unit parsec", "--carrier-unit: 'parsec' is unknown"),
    (SITES, "sites --receivers r.csv --grid-m 9", "exclude each other"),
    # Positions.
    (WIDE + "|9,,-70,-80", "signals", "line 4: has only half of a position"),
    ("id,lat|A,48.1", "sites", "has no lon column"),
    ("id,lat,z|A,48.1,1", "sites --lat-column lat", "has no lon column"),
    ("id,position|A,nowhere", "sites", "'nowhere' is not clearly one latitude"),
    ("id,lat (rad),lon (rad)|A,0.8,0.2", "sites", "the unit 'rad' does not fit"),
    ("lat,lon,cell,level|0,0,a,-70", "signals", "has no position in any row"),
    ("id,x,y|A,48.1234,120.1234|B,48.2,120.2", "sites", "--lat-column x --lon-column y"),
    (
        ("id,lat,lon|A,48.1,11.5", "id,lat,lon|r,11.5,48.1"),
        "sites --receivers side.csv",
        "If swapped, pass --receivers-lat-column lon --receivers-lon-column lat",
    ),
    ((LONG, SITES), "signals --sites side.csv", "the points have no positions"),
    ((WIDE, "id,lat,lon|a,48,11"), "signals --sites side.csv", "one of the two files is in deg"),
    ((WIDE, "id,x,y|a,9000000,0"), "signals --sites side.csv", "9,000 km from every transmitter"),
    # Readings.
    (WIDE, "signals --quantity level", "give the power that was sent"),
    (WIDE, "signals --quantity loss", "every value has the wrong sign for a loss"),
    (WIDE, "signals --level-unit w --transmitter-columns a,b", "negative levels, which are no"),
    ("point,cell,level|p,a,50", "signals --level-unit w", "47.0 dBm, which would be more than"),
    ("point,cell,level|p,a,0.1", "signals --level-unit w --quantity gain", "a gain has no unit"),
    ("point,cell,gain|p,a,-3|p,b,2.5", "signals --quantity gain", "a path gain is at most 0 dB"),
    ({"rss": GAINS * 100}, "signals", "which are no decibels; convert them"),
    ("point,cell,level|p,a,-70", "signals --missing -70", "holds no reading"),
    ("point,cell,level|p,a,-70|q,b,bad", "signals --where point=q --skip-bad-lines", "every line"),
    ("point,cell,level|p,-1,-70", "signals", "names no cell for any reading"),
    ("point,who,rsrp|p,a,-70", "signals --level-column rsrp", "pass --cell-column who"),
    ("point,cell,note|p,a,ok", "signals --cell-column cell", "has no level column among"),
    ("point,cell,level|p,a,", "signals --level-column level", "holds no reading"),
    ("x,y,cell,rsrp,demand|0,0,a,-70,-1", "signals", "a demand cannot be negative"),
    ("point,cell,level,demand|p,a,-70,1|p,b,-80,2", "signals", "demand 2 here and 1 on another"),
    ("cell,level,k|a,-70,u|b,-80,u|a,-71,v|b,-82,v", "signals", "pass --point-column k"),
    ("time,cell,level,k|1,a,-70,u|2,b,-80,u|3,a,-71,v|4,b,-82,v", "signals", "If they share 'k'"),
    ("x,y,rsrp max,rsrp min|0,0,-70,-80|9,0,-75,-85", "signals", "are not a transmitter each"),
    ("p,a,-70.5,-60|p,b,-80.5,-61|q,a,-75.5,-62", "signals", "may hold one reading per row"),
    # Site lists and rules.
    (sites_with("earfcn", 1300, 4999), "sites --carrier-column earfcn", "no known downlink earfcn"),
    (sites_with("k", 1, 2), "sites --carrier-column k --carrier-unit arfcn", "no technology says"),
    ("id,x,y,azimuth|A,0,0,|A-1,500,0,90", "sites --sectors 2", "would equal another row's"),
    ((SITES, "id,colour|A,red"), "sites --rules side.csv", "has no column of a rule"),
    ((SITES, "id,always_on|A,yes|A,no"), "sites --rules side.csv", "'A' has a row already"),
    ((SITES, "id,max power (W)|A,0"), "sites --rules side.csv", "in watts should be above 0"),
    ((SITES, "id,max_frequencies|A,few"), "sites --rules side.csv", "should be a whole number"),
    ((SITES, "id,fixed_dbm|A,loud"), "sites --rules side.csv", "should be a level or off"),
    ((SITES, "id,always_on,always on|A,yes,no"), "sites --rules side.csv", "Rename or remove"),
    # Arrays.
    ({"tx1": GAINS, "tx2": XY.T}, "signals --array tx*", "'tx1', 'tx2' differ in shape"),
    ({"rss": GAINS.astype(str)}, "signals", "'rss' should hold numbers"),
    ({"rss": GAINS}, "signals --grid-m 10", "and a map per transmitter"),
    ({"rss": GAINS, "positions": XY}, "signals --coordinates degrees", "too large for degrees"),
    (
        {"rss": GAINS, "lon": np.full(5, 11.5), "lat": np.array([48.1, 48.1, 48.1, 48.2, 0])},
        "signals",
        "position 4: latitude 0, longitude 11.5 is",
    ),
    (({"rss": GAINS, "positions": XY}, "id,x,y|A,0,0"), "signals --sites side.csv", "1 row for 2"),
]


@pytest.mark.parametrize(("content", "command", "words"), REFUSED, ids=[c[2] for c in REFUSED])
def test_a_fault_is_named(content, command, words, pfmap):
    assert words in run(pfmap, content, command, code=2).err


@pytest.mark.parametrize(
    ("recipe", "words"),
    [
        ('format = "other"', "format: should be 'pfmap-recipe', not 'other'"),
        (RECIPE.replace("signals", "maps"), "kind: should be signals or sites"),
        (RECIPE.replace("signals", "sites"), "is a recipe for `pfmap import sites`"),
        (RECIPE + "[tabel]", "did you mean 'table'"),
        (RECIPE + "table = 1", "should be a section, [table]"),
        (RECIPE + "[table]|columns = 1", "columns: should be a list"),
        (RECIPE + '[table]|columns = [{role = "x"}]', "needs a heading"),
        (RECIPE + '[table]|columns = [{position = 1, role = "x", neighbour = 1}]', "a neighbour's"),
    ],
)
def test_a_fault_in_a_recipe_is_named(recipe, words, pfmap):
    assert words in run(pfmap, (WIDE, recipe), "signals --recipe side.csv", code=2).err


REMARKED = [
    (WIDE, "signals --around 0,0,1", "every row is within it"),
    (WIDE, "signals --max-power-dbm 50", "--power-levels end at 40 dBm"),
    (WIDE, "signals --min-power-dbm 5", "--power-levels begin at 20 dBm"),
    (WIDE, "signals --technology lte --power-levels 10,20", "today's powers are not among"),
    (WIDE, "signals --technology wifi-2.4 --channels 1,2", "some of --channels overlap"),
    (SITES, "sites --technology lte --ours id=*", "every transmitter meets it"),
    (WIFI.format(6, "", 6), "signals --technology wifi-2.4", "channel 6 was assumed"),
    (WIFI.format(36, 40, 36), "signals --technology wifi-5 --channels 36", "--channels 36,40"),
    (WIFI.format(36, 40, 36).replace(",ap,", ",bssid,"), "signals", "--technology wifi-5"),
    (LONG + "|q,b,-130|r,b,-160", "signals", "-160 is weaker than a receiver reports"),
    ("point,cell,level|p,1,-70|p,-1,-80", "signals", "1 reading was left out for naming no cell"),
    ("point,x,y,cell,level|p,0,0,a,-70|p,8,0,b,-80", "signals", "up to 8 m apart"),
    ("point,cell,rsrp,tx power|p,a,-70,40|p,b,-80,30", "signals", "the cells sent different"),
    ("x,y,a,b|0,0,-70,é", "signals --encoding cp1252 --missing Ã©", "looks like UTF-8"),
    ("id,lat,lon|A,5000,3000|B,5500,3000", "sites", "too large for degrees"),
    ("id,x,y|A,11.51234,48.1|B,13.4,48.1", "sites", "pass --coordinates degrees"),
    (sites_with("tilt", 40, 60), "sites", "are 20° or more"),
    (sites_with("arfcn", 1300, 6300), "sites", "--carrier-column arfcn --carrier-unit earfcn"),
    (sites_with("arfcn", 640000, 640000), "sites", "carriers of 3600 MHz"),
    (sites_with("azimuth", 90, ""), "sites --sectors 3", "leaves the 1 row with an azimuth alone"),
    (sites_with("rsrp", -70, -80), "sites", "'rsrp' looks like a level"),
    (sites_with("rf power setting", 70, 80), "sites", "--power-unit w"),
    ((SITES, "id,always_on,colour|A,yes,red"), "sites --rules side.csv", "'colour' is no rule"),
    ({"rss": GAINS, "positions": XY[:4]}, "signals", "do not fit points of (5,)"),
    (
        {"rss": GAINS, "positions": XY, "tx_positions": np.zeros((2, 2))},
        "signals",
        "'tx_positions' is square",
    ),
    (
        {"rss": GAINS, "positions": XY + np.array([5000, 0]), "tx_xy": [[5100, 5200], [150, 250]]},
        "signals",
        "--site-axis 1: that axis",
    ),
    (sites_with("mhz", 1800, 1800), "sites --technology lte --carrier-column mhz", "channels 1800"),
    ((SITES, "id,max_frequencies|A,2"), "sites --rules side.csv", "max_frequencies for 1 transm"),
    (WIFI.format("6(20)", 11, 6), "signals --technology wifi-2.4 --channels 1,11", "6 as 1"),
    ("a,b,c,d,e,f,g,h,i|" + ",".join(["-70"] * 9), "signals", "and 6 more"),
]


@pytest.mark.parametrize(("content", "command", "words"), REMARKED, ids=[c[2] for c in REMARKED])
def test_an_oddity_is_remarked_on(content, command, words, pfmap):
    said = run(pfmap, content, command)
    assert words in said.out + said.err


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("sep=;|" + WIDE.replace(",", ";"), ""),
        (WIDE + "|Total,,-145,-145", ""),
        (WIDE.replace("|50", "|# the second day|50"), ""),
        (WIDE + "|9,9,-70,-70,1", "--skip-bad-lines"),
        ("x;y;a;b|0;0;-70,000;-80|50;0;-75;-65", ""),
        ("x;y;a;b|0;0;-70.000;-80|50;0;-75;-65", "--decimal ."),
        ("position,a,b|48 11,-70,-80|48 11.1,-75,-65|nowhere,-70,-70", "--skip-bad-lines"),
        ("x,y,a,b|0,0,1e-7,1e-8|50,0,3.16228e-8,3.16228e-7", "--level-unit mw"),
        ("name,cell,level|p,a,-70|p,b,-80|q,a,-75|q,b,-65", "--cell-column cell"),
        ("user,x,y,a,b|me,0,0,-70,-80|me,50,0,-75,-65", ""),
        ("id,position,cell,level|p,48 11,a,-70|p,48 11,b,-80|q,48 12,a,-75|q,48 12,b,-65", ""),
        ("time,cell,level|10:00,a,-70|10:00,b,-80|10:01,a,-75|10:01,b,-65", ""),
        (
            "point,ap,band,rssi|p,a,2.4,-70|p,b,2.4,-80|p,c,5,-60|q,a,2.4,-75|q,b,2.4,-65",
            "--technology wifi-2.4",
        ),
    ],
)
def test_other_spellings_of_a_survey_give_the_same_links(content, flags, pfmap):
    first, second = links(run(pfmap, content, f"signals {flags}").instance)
    assert first == pytest.approx({"a": -110, "b": -120})
    assert second == pytest.approx({"a": -115, "b": -105})


@pytest.mark.parametrize(
    ("flags", "mhz"), [("--carrier-mhz 900", 900), ("--carrier-unit earfcn", 1865)]
)
def test_a_flag_overrides_the_carriers_of_a_recipe(flags, mhz, pfmap):
    expected = run(pfmap, SITES, f"sites --carrier-mhz {mhz}").instance
    content = sites_with("frequency (MHz)", 1800, 1800)
    run(pfmap, content, "sites")
    found = run(pfmap, content, f"sites --recipe out.recipe.toml {flags}").instance
    assert np.array_equal(found.gain_db, expected.gain_db)


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("A,0,0|B,500,0", "--coordinates metres --header-row 0"),
        ("id,position|A,0 0|B,500 0", "--coordinates metres"),
    ],
)
def test_other_spellings_of_a_site_list_give_the_same_places(content, flags, pfmap):
    assert run(pfmap, content, f"sites {flags}").instance.transmitter_xy.tolist() == [
        [0, 0],
        [500, 0],
    ]


def test_a_feature_may_have_its_own_id_and_a_single_multipoint(pfmap):
    other = {"id": "B", "geometry": {"type": "MultiPoint", "coordinates": [[11.51, 48.1]]}}
    instance = run(pfmap, [FEATURE | {"id": "A"}, FEATURE | other], "sites").instance
    assert list(instance.transmitter_ids) == ["A", "B"]


def test_a_placemark_may_have_typed_data_and_a_height(pfmap):
    kml = (
        '<kml><Placemark><name>A</name><SimpleData name="azimuth">90</SimpleData><Point>'
        "<altitudeMode>relativeToGround</altitudeMode><coordinates>11.5,48.1,32</coordinates>"
        "</Point></Placemark><Placemark><Point><coordinates/></Point></Placemark></kml>"
    )
    said = run(pfmap, kml, "sites")
    assert said.instance.azimuth_deg.tolist() == [90]
    assert "--height-m" not in said.out
    assert "1 feature was left out" in said.err


def test_a_frame_may_have_no_headings_and_hold_lists():
    frame = pd.DataFrame([["A", 0, 0, [1]], ["B", 500, 0, [2]]])
    instance = pf.import_sites(frame, x_column=2, y_column=3, grid_m=400, quiet=True)
    assert instance.transmitter_xy.tolist() == [[0, 0], [500, 0]]


def test_a_register_over_the_limit_is_refused_with_an_area(pfmap):
    rows = "".join(f"|{x},0" for x in range(limits.MAX_TRANSMITTERS + 1))
    assert "in the middle, pass --around" in run(pfmap, "x,y" + rows, "sites", code=2).err


@pytest.mark.parametrize(
    ("member", "words"),
    [
        ("sites.shp", "is a zipped shapefile"),
        ("sites.csv", "is a zip archive but no XLSX workbook"),
        ("xl/workbook.xml", "is not a readable XLSX workbook"),
    ],
)
def test_an_archive_that_is_not_read_is_named(member, words):
    with zipfile.ZipFile("given.zip", "w") as archive:
        archive.writestr(member, "x")
        archive.writestr("notes.txt", "x")
    with pytest.raises(pf.InputError, match=words):
        pf.import_sites("given.zip")


@pytest.mark.parametrize(
    ("sheet", "words"), [(None, "A1 is a formula with no stored value"), ("x", "no sheet 'x'")]
)
def test_a_fault_in_a_workbook_is_named(sheet, words):
    book = openpyxl.Workbook()
    book.active.append(["=1+1"])
    book.save("given.xlsx")
    with pytest.raises(pf.InputError, match=words):
        pf.import_sites("given.xlsx", sheet=sheet)


@pytest.mark.parametrize(
    ("source", "words"),
    [(3, "should be a path or a DataFrame, not int"), (pd.DataFrame({"x": []}), "has no rows")],
)
def test_a_source_without_a_table_is_refused(source, words):
    with pytest.raises(pf.InputError, match=words):
        pf.import_sites(source)

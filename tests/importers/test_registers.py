"""Cell files, registers and map files."""

import json
import math
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pyproj
import pytest

from support.imports import TRADE, imported, warned


@pytest.fixture
def read(pfmap):
    return partial(imported, pfmap, "sites")


@pytest.mark.parametrize(
    ("name", "plain"),
    [
        (
            "sites-french.csv",
            "id,lat,lon,azimuth,height\n1,45.4641,9.19,0,32.5\n2,45.4641,9.19,120,32.5\n"
            "3,45.4702,9.1991,240,18",
        ),
        ("sites.geojson", "id,lat,lon,height\nA,45.4641,9.19,30\nB,45.4702,9.1991,25"),
        ("sites-zero-height.csv", "id,lat,lon,height\nA,45.4641,9.19,30\nB,45.4702,9.1991,25"),
        (
            "sites-letter-inside.csv",
            "id,lat,lon\nA,52.068333333,20.783888889\nB,52.083333333,20.802777778",
        ),
        (
            "sites-cell-file.csv",
            "id,lat,lon,tilt,azimuth,height\n9001-21,45.4641,9.19,4,30,25\n"
            "9001-22,45.4641,9.19,4,150,25\n9002-21,45.4702,9.1991,6,30,12",
        ),
        (
            "sites-compound-id.csv",
            "id,lat,lon\nGSM-501,45.4641,9.19\nUMTS-501,45.4702,9.1991\nLTE-777,45.46,9.2035",
        ),
    ],
)
def test_a_register_reads_as_its_plain_form(name, plain, read):
    assert read(TRADE / name).instance.digest == read(plain).instance.digest


def test_what_a_register_mixes_or_lacks_is_said(read):
    said = read(TRADE / "sites-french.csv")
    assert warned(said, "2 operators", "'A' (2), 'B' (1)", "--where OPERATEUR=A")
    assert warned(said, "2 technologies", "--where 'SYSTEME=LTE 800'")
    assert warned(said, "--carrier-column SYSTEME")
    assert read(TRADE / "sites-french.csv", "--where", "OPERATEUR=A").instance.transmitters == 2
    assert warned(read(TRADE / "sites-zero-height.csv"), "line 3", "25 m", "--height-m")


def test_power_tilt_and_carrier_of_each_transmitter(read):
    Path("homes.csv").write_text("lat,lon\n45.4686,9.19\n45.4596,9.19")
    said = read(TRADE / "sites-power-tilt.csv", "--receivers", "homes.csv")
    instance = said.instance
    assert [rules.max_power_dbm for rules in instance.rules] == [46, 24]
    assert {46, 24} <= set(instance.power_levels_dbm)
    assert warned(said, "'800' (1), '3500' (1)")
    ground_m = math.dist(instance.receiver_xy[0], instance.transmitter_xy[0])
    below = math.degrees(math.atan2(23.5, ground_m))
    for b, (tilt, carrier_ghz) in enumerate([(2, 0.8), (10, 3.5)]):
        loss = 13.54 + 39.08 * math.log10(math.hypot(ground_m, 23.5)) + 20 * math.log10(carrier_ghz)
        vertical = 12 * ((below - tilt) / 10) ** 2
        ahead, behind = 15 - loss - vertical, 15 - loss - min(20 + vertical, 25)
        assert instance.gain_db[:, b] == pytest.approx([ahead, behind], abs=0.01)


PLAIN = "site,lat,lon,height,azimuth,tilt,power_dbm,frequency_mhz\nA,48.1,11.5,30,120,6,43,1800"


@pytest.mark.parametrize(
    "text",
    [
        "Standort;Breitengrad;Längengrad;Antennenhöhe [m];Hauptstrahlrichtung (Grad);"
        "Elektrischer Downtilt;Mechanische Neigung;Sendeleistung (W);Frequenz (MHz)\n"
        "A;48,1;11,5;30;120;4;2;20;1800",
        "Emplazamiento,Latitud,Longitud,Altura de la antena (m),Acimut (grados),Inclinación,"
        "PIRE (dBW),Banda\nA,48.1,11.5,30,120,6,28,LTE1800",
        "Nom;Coordonnées;Hauteur/sol;Azimut (°);Tilt électrique;Puissance en dBm;Fréquence\n"
        "A;48.1, 11.5;30;120;6;43;1,8 GHz",
        "cell_id,latitude,longitude,structure_height,tx_ant_height,tx_ant_azimuth,"
        "tx_ant_elevation_angle,ERP (dBm),tx_frequency\nA,48.1,11.5,50,30,120,-6,55.85,1800000",
        "site,Site Lat,Site Lon,Ant Ht,AZIM,Downtilt,TxPower_W,DL Freq\n"
        "A,48.1,11.5,30,120,-6,20,1800",
    ],
)
def test_usual_names_in_four_languages(text, read):
    assert read(text).instance.digest == read(PLAIN).instance.digest


def test_flags_beat_guesses(read):
    plain = read("site,lat,lon,azimuth\nA,48.1,11.5,120", "--carrier-mhz", 900, "--height-m", 40)
    none = [word for role in ("height", "tilt", "power") for word in (f"--{role}-column", "none")]
    said = read(PLAIN, "--carrier-mhz", 900, "--height-m", 40, *none)
    assert said.instance.digest == plain.instance.digest
    assert not warned(said, "looks like")
    assert warned(read(PLAIN, "--height-m", 40), "--height-column none")
    assert read(PLAIN, "--max-power-dbm", 30).instance.rules[0].max_power_dbm == 30


def test_a_power_without_a_unit(read):
    text = "site,x,y,power\nA,0,0,20\nB,900,0,"
    assert warned(read(text), "read as dBm", "--power-unit w")
    assert [r.max_power_dbm for r in read(text, "--power-unit", "w").instance.rules] == [43, 40]


def test_a_power_that_is_too_high_for_an_amplifier_may_be_radiated(read):
    text = "site,x,y,gain,Powerdbw\nA,0,0,17,29\nB,900,0,17,10"
    assert warned(read(text), "'Powerdbw'", "59 dBm", "--power-kind eirp")
    assert not warned(read(text.replace("29", "25")), "--power-kind")
    assert not warned(read(text.replace("Powerdbw", "EIRP dBW")), "--power-kind")


@pytest.mark.parametrize("heading", ["Powerdbw", "EIRP dBW"])
@pytest.mark.parametrize(
    ("kind", "powers_dbm"), [("conducted", [59, 40]), ("eirp", [42, 23]), ("erp", [44.15, 25.15])]
)
def test_a_flag_says_which_kind_of_power_a_column_has(heading, kind, powers_dbm, read):
    said = read(f"site,x,y,gain,{heading}\nA,0,0,17,29\nB,900,0,17,10", "--power-kind", kind)
    assert [rule.max_power_dbm for rule in said.instance.rules] == powers_dbm
    assert not warned(said, "--power-kind")


@pytest.mark.parametrize(
    "column",
    [
        "power\nA,0,0,mains",
        "power\nA,0,0,500",
        "band\nA,0,0,20",
        "band\nA,0,0,n258",
        "tilt\nA,0,0,fixed",
    ],
)
def test_a_guess_that_does_not_fit_is_a_warning(column, read):
    said = read(f"site,x,y,{column}")
    assert warned(said, "is not read as")
    assert said.instance.digest == read("site,x,y\nA,0,0").instance.digest


def test_headings_with_further_words_are_read_as_flags_would_have_them(read):
    text = "site,x,y,Azimuth planned,Tilt 2019,Pwr out (W)\nA,0,0,90,4,20"
    said = read(text)
    flags = {"azimuth": "Azimuth planned", "tilt": "Tilt 2019", "power": "Pwr out"}
    named = read(
        text, *(word for role, name in flags.items() for word in (f"--{role}-column", name))
    )
    plain = read("site,x,y,azimuth,tilt,power_dbm\nA,0,0,90,4,43")
    assert said.instance.digest == named.instance.digest == plain.instance.digest


def test_ids_by_flag_and_rows_without_a_position(read):
    text = "site,floor,x,y\nA,1,0,0\nA,2,0,0\nB,1,,"
    assert "--where 'x!='" in read(text, code=2).err
    for columns, ids in (("site,floor", ("A-1", "A-2")), ("none", ("site1", "site2"))):
        assert read(text, "--where", "x!=", "--id-column", columns).instance.transmitter_ids == ids


def test_names_that_repeat_give_way_to_numbers(read):
    assert read("x,y,Nom\n0,0,Gare\n900,0,Gare").instance.transmitter_ids == ("site1", "site2")


def test_antennas_that_radiate_all_round_and_lists_of_azimuths(read):
    text = "site,x,y,azimuth,beamwidth\nA,0,0,0,360\nB,0,0,-1,\nC,0,0,omni,\nD,0,0,0,65"
    assert np.isnan(read(text).instance.azimuth_deg).tolist() == [True, True, True, False]
    assert "several azimuths" in read("site;x;y;azimuth\nA;0;0;0,120", code=2).err


def test_opencellid_without_a_header(read):
    rows = (
        f"LTE,262,1,{area},5001,0,13.{area},52.1,1000,5,1,1459692342,1459692342,0"
        for area in (10, 11)
    )
    assert read("\n".join(rows)).instance.transmitter_ids == ("10-5001", "11-5001")
    assert "import signals" in read(TRADE / "wigle.csv", code=2).err


KML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder><name>Masts</name>
<Placemark><name>Süd</name><description><![CDATA[Height: 30 m<br>Azimuth: 120]]></description>
 <Point><coordinates> 9.19,45.46,250 </coordinates></Point></Placemark>
<Placemark><name>B</name><ExtendedData><Data name="Height"><value>20</value></Data></ExtendedData>
 <Point><coordinates>9.2,45.47</coordinates></Point></Placemark>
<Placemark><name>road</name><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>
</Folder></Document></kml>""".encode("latin-1")


@pytest.mark.parametrize("name", ["sites.kml", "sites.kmz", "sites.geojson"])
def test_map_files(name, read):
    Path("sites.kml").write_bytes(KML)
    with zipfile.ZipFile("sites.kmz", "w") as archive:
        archive.writestr("doc.kml", KML)
    mercator = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform
    features = [
        {"properties": properties, "geometry": place and {"type": "Point", "coordinates": place}}
        for properties, place in (
            ({"name": "Süd", "height": 30, "azimuth": 120.0}, mercator(9.19, 45.46)),
            ({"name": "B", "height": 20, "azimuth": None}, mercator(9.2, 45.47)),
            ({"name": "road"}, None),
        )
    ]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    document = {"type": "FeatureCollection", "crs": crs, "features": features}
    Path("sites.geojson").write_text(json.dumps(document))
    said = read(Path(name))
    plain = read("name,lat,lon,height,azimuth\nSüd,45.46,9.19,30,120\nB,45.47,9.2,20,").instance
    assert said.instance.transmitter_ids == plain.transmitter_ids
    assert np.allclose(said.instance.gain_db, plain.gain_db, atol=0.01)
    assert warned(said, "1 feature was left out for being no single point")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE k [<!ENTITY a "b">]><kml></kml>', "entities"),
        ("<?xml version='1.0'?><kml><Document>", "not valid KML"),
        ("<?xml version='1.0'?><kml></kml>", "holds no points"),
        ('{"type": "FeatureCollection", "features": [7]}', "not valid GeoJSON"),
        ('{"type": "FeatureCollection", "features": [', "not valid GeoJSON"),
    ],
)
def test_a_bad_map_file(text, message, read):
    assert message in read(text, code=2).err


def test_a_default_grid_that_reaches_nobody(read):
    country = "site,lat,lon\nA,45,5\nB,49,2\nC,47,7"
    assert warned(read(country), "too coarse", "--grid-m")
    assert not warned(read(TRADE / "sites.geojson"), "too coarse")

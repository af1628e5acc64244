"""The points of a GeoJSON, KML or KMZ file, as records."""

import io
import json
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from html.parser import HTMLParser
from typing import Any
from xml.etree import ElementTree

from pfmap_deap.errors import InputError
from pfmap_deap.files.text import check_unpacked_size

Record = dict[str, object]
# They cannot clash with a property, which may be called "longitude" too.
LONGITUDE, LATITUDE = "geometry: longitude", "geometry: latitude"
# A file in a map projection also has these, in that projection's own metres.
EASTING, NORTHING = "geometry: x", "geometry: y"
_Placing = Callable[[float, float], Record]


def geojson_records(text: str) -> list[Record | None]:
    """One per feature; None for a feature that is no single point."""
    try:
        document = json.loads(text)
        features = document.get("features", [document])
        placing = _placing(_crs_name(document.get("crs")))
        return [_geojson_record(feature, placing) for feature in features]
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: is not valid GeoJSON: {error.msg}") from error
    except KeyError as error:
        raise InputError(f"is not valid GeoJSON: the key {error} is missing") from error
    except (AttributeError, LookupError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"is not valid GeoJSON: {error}") from error


def _crs_name(crs: Any) -> str:
    """GeoJSON is in degrees today, but GIS programs still write other systems and name them."""
    if not crs or isinstance(crs, str):
        return crs or "CRS84"
    properties = crs.get("properties") or {}
    if "code" in properties:
        return f"{crs.get('type', 'EPSG')}:{properties['code']}"
    if name := properties.get("name") or properties.get("urn"):
        return str(name)
    raise InputError("has a crs without a name or a code; export it in WGS 84")


def _placing(crs_name: str) -> _Placing:
    if re.search("CRS84|:4326$", crs_name):
        return lambda x, y: {LONGITUDE: x, LATITUDE: y}
    import pyproj

    crs = pyproj.CRS(crs_name)
    to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
    metres_per_unit = crs.axis_info[0].unit_conversion_factor

    def place(x: float, y: float) -> Record:
        longitude, latitude = to_degrees(x, y)
        record: Record = {LONGITUDE: longitude, LATITUDE: latitude}
        if crs.is_projected:
            record |= {EASTING: x * metres_per_unit, NORTHING: y * metres_per_unit}
        return record

    return place


def _geojson_record(feature: Any, placing: _Placing) -> Record | None:
    geometry = feature.get("geometry") or {}
    point = geometry.get("coordinates")
    if point and geometry["type"] == "MultiPoint" and len(point) == 1:
        point = point[0]
    elif not point or geometry["type"] != "Point":
        return None
    record: Record = dict(feature.get("properties") or {})
    if "id" in feature and not {"id", "name"} & {key.lower() for key in record}:
        record["id"] = feature["id"]
    return record | placing(point[0], point[1])


def unpack_kmz(data: bytes) -> list[bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_unpacked_size(archive)
            return [archive.read(n) for n in archive.namelist() if n.lower().endswith(".kml")]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"is not a readable KMZ file: {error}") from error


def kml_records(text: str) -> list[Record | None]:
    """One per placemark; None for one that is no single point."""
    if "<!ENTITY" in text:
        raise InputError("declares XML entities, which KML has no use for")
    try:
        return list(_placemarks(ElementTree.fromstring(text.lstrip()), ""))
    except (ElementTree.ParseError, RecursionError) as error:
        raise InputError(f"is not valid KML: {error}") from error


def _placemarks(parent: ElementTree.Element, folder: str) -> Iterator[Record | None]:
    for element in parent:
        tag = element.tag.rpartition("}")[2]
        if tag == "Placemark":
            yield _kml_record(element, folder)
        elif tag in ("Document", "Folder"):
            name = element.findtext("{*}name", "") if tag == "Folder" else folder
            yield from _placemarks(element, name)


def _kml_record(placemark: ElementTree.Element, folder: str) -> Record | None:
    points = placemark.findall(".//{*}Point")
    if len(points) != 1:
        return None
    coordinates = [part.strip() for part in points[0].findtext("{*}coordinates", "").split(",")]
    if len(coordinates) < 2:
        return None
    record: Record = {"name": placemark.findtext("{*}name"), "folder": folder}
    description = placemark.findtext("{*}description", "")
    record |= _attributes(description) or {"description": description}
    for data in placemark.iterfind(".//{*}Data"):
        record[data.get("name", "")] = data.findtext("{*}value")
    for data in placemark.iterfind(".//{*}SimpleData"):
        record[data.get("name", "")] = data.text
    if points[0].findtext("{*}altitudeMode") == "relativeToGround" and coordinates[2:]:
        record["height above ground"] = coordinates[2]
    filled = {name: value for name, value in record.items() if value}
    return filled | {LONGITUDE: coordinates[0], LATITUDE: coordinates[1]}


def _attributes(description: str) -> dict[str, str]:
    """GIS programs write a feature's attributes into its description, as a table or as lines."""
    page = _Description()
    page.feed(description)
    page.close()
    pairs = [pair for row in page.rows for pair in zip(row[::2], row[1::2], strict=False)]
    pairs = pairs or re.findall(r"(?m)^\s*([^:=\n]{1,40})[:=](.*)$", page.text)
    return {name.strip().strip(" :"): value.strip() for name, value in pairs if name.strip()}


class _Description(HTMLParser):
    """Collects the text of some HTML, and that of each cell of its tables."""

    def __init__(self) -> None:
        super().__init__()
        self.text = ""
        self.rows: list[list[str]] = [[]]
        self._is_in_cell = False

    def handle_starttag(self, tag: str, attrs: object) -> None:
        if tag in ("br", "p", "li", "div"):
            self.text += "\n"
        elif tag == "tr":
            self.rows.append([])
            self._is_in_cell = False
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self._is_in_cell = True

    def handle_endtag(self, tag: str) -> None:
        if tag in ("p", "li", "div"):
            self.text += "\n"
        elif tag in ("td", "th"):
            self._is_in_cell = False

    def handle_data(self, data: str) -> None:
        self.text += data
        if self._is_in_cell:
            self.rows[-1][-1] += data

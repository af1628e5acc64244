"""A plan as GeoJSON, for instances whose positions came from degrees."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import format_document
from pfmap_deap.planning.diagnosis import Diagnosis
from pfmap_deap.planning.tables import ASSIGNMENT_COLUMNS, assignment_rows

Properties = dict[str, Any]


def geojson_text(diagnosis: Diagnosis) -> str:
    """One point per transmitter and per receiver that has a position."""
    instance = diagnosis.instance
    azimuths = instance.azimuth_deg
    served = np.bincount(diagnosis.links[diagnosis.served, 0], minlength=instance.transmitters)
    sites = [
        {
            "kind": "transmitter",
            "transmitter": name,
            "azimuth_deg": None if azimuths is None or np.isnan(azimuths[b]) else azimuths[b],
            "power_dbm": diagnosis.plan.power_dbm[name],
            "receivers": int(served[b]),
        }
        for b, name in enumerate(instance.transmitter_ids)
    ]
    points = [
        {"kind": "receiver", **dict(zip(ASSIGNMENT_COLUMNS, row, strict=True))}
        for row in assignment_rows(diagnosis)
    ]
    features = [
        *_features(instance.crs, instance.transmitter_xy, sites),
        *_features(instance.crs, instance.receiver_xy, points),
    ]
    return format_document({"type": "FeatureCollection", "features": features})


def _features(crs: str | None, xy: Floats | None, rows: list[Properties]) -> Iterator[Properties]:
    import pyproj

    if xy is None:
        return
    try:
        to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"crs: {crs!r} is no known map projection") from error
    degrees = np.column_stack(to_degrees.transform(*xy.T.tolist()))
    for position, properties in zip(degrees, rows, strict=True):
        if np.isfinite(position).all():
            geometry = {"type": "Point", "coordinates": position.round(7).tolist()}
            yield {"type": "Feature", "geometry": geometry, "properties": properties}

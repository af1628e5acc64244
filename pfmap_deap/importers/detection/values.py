"""What a column's values look like, whatever its heading says."""

import re

import numpy as np
import pandas as pd

from pfmap_deap.arrays import Floats, Ints
from pfmap_deap.importers.formats.numbers import parse_angle
from pfmap_deap.importers.formats.table import Column
from pfmap_deap.importers.vocabulary import NO, YES
from pfmap_deap.radio.channels import earfcn_mhz, nr_arfcn_mhz

_LEVELS_DBM = (-140, -20)
# Loggers write numbers beyond these for "not heard".
_FILLERS = (-160, 0)
_ADDRESS = re.compile(r"([0-9a-f]{2}[:-]){5}[0-9a-f]{2}", re.IGNORECASE)
_TRUTH_WORDS = (YES | NO) - {"0", "1", "x", "y", "n"}
_WIFI_CHANNELS = {*range(1, 15), *range(36, 65, 4), *range(100, 145, 4), *range(149, 178, 4)}
# The sectors of one site point at least this far apart, and not all into one quarter.
_LEAST_SECTOR_GAP_DEG = 30
_MOST_SECTOR_GAP_DEG = 270


def row_numbers(column: Column) -> Floats:
    """Each row's rough number, or NaN."""
    return np.asarray(column.cells.rough_numbers[column.cells.codes])


def holds_numbers_within(column: Column, low: float, high: float) -> bool:
    """Whether it holds only numbers, and all are within these limits."""
    numbers = column.cells.sample_numbers
    is_numeric = 0 < len(numbers) == len(column.cells.sample)
    return is_numeric and low <= numbers.min() and numbers.max() <= high


def holds_levels(column: Column) -> bool:
    """Whether most of its numbers are received levels in dBm, apart from a few fillers."""
    numbers = column.cells.sample_numbers
    readings = numbers[(numbers > _FILLERS[0]) & (numbers < _FILLERS[1])]
    if column.is_text or not len(readings) or len(numbers) - len(readings) > 3:
        return False
    is_level = (readings >= _LEVELS_DBM[0]) & (readings <= _LEVELS_DBM[1])
    return bool(is_level.mean() >= 0.8) and not holds_degrees(column)


def could_be_levels(column: Column) -> bool:
    """As `holds_levels`, but with wider limits and no fillers. An empty column could."""
    numbers = column.cells.sample_numbers
    return not column.is_text and not ((numbers < -300) | (numbers > -15)).any()


def holds_watts(column: Column) -> bool:
    return holds_numbers_within(column, 0, 1) and bool((column.cells.sample_numbers % 1).any())


def holds_whole_numbers(column: Column) -> bool:
    numbers = column.cells.sample_numbers
    return not column.is_text and len(numbers) > 0 and not (numbers % 1).any()


def holds_labels(column: Column) -> bool:
    """Whether its values could be ids: text, or whole numbers from 0, or -1 for unknown."""
    if column.is_text:
        return not holds_truth(column)
    return holds_whole_numbers(column) and bool(column.cells.sample_numbers.min() >= -1)


def holds_truth(column: Column) -> bool:
    words = {word.lower() for word in column.cells.sample}
    return bool(words) and words <= _TRUTH_WORDS


def holds_addresses(column: Column) -> bool:
    """Whether it holds MAC addresses, as of access points and beacons."""
    sample = column.cells.sample
    return sum(map(bool, map(_ADDRESS.fullmatch, sample))) > len(sample) / 2


def holds_degrees(column: Column) -> bool:
    """Whether it holds one coordinate of a district: fine fractions that hardly differ."""
    numbers = column.cells.sample_numbers
    if not holds_numbers_within(column, -180, 180) or len(numbers) < 2:
        return False
    return bool(np.ptp(numbers) < 1 and (np.abs(numbers - numbers.round(2)) > 1e-5).any())


def could_be_degrees(column: Column) -> bool:
    """As `holds_degrees`, but of a whole country, with at least four decimals."""
    numbers = column.cells.sample_numbers
    if not holds_numbers_within(column, -180, 180):
        return False
    return bool(np.ptp(numbers) < 30 and (np.abs(numbers - numbers.round(3)) > 1e-6).any())


def hemispheres(column: Column) -> set[str]:
    """The letters of a column of angles such as 48°06'N, or none if it is no such column."""
    angles = [parse_angle(word) for word in column.cells.sample[:50]]
    letters = {angle[1] if angle else "" for angle in angles}
    return set() if "" in letters else letters


def channel_numbering(column: Column) -> str | None:
    """The kind of channel number that all its few values could be, if they are typical of one."""
    if not holds_whole_numbers(column) or len(column.values) > 40:
        return None
    numbers = set(column.cells.sample_numbers.astype(int).tolist())
    if numbers <= _WIFI_CHANNELS and (numbers & {6, 11} or max(numbers) >= 36):
        is_count = numbers == set(range(1, max(numbers) + 1))
        return None if is_count else "wifi-channel"
    if min(numbers) > 120_000 and all(map(nr_arfcn_mhz, numbers)):
        return "nr-arfcn"
    return "earfcn" if min(numbers) >= 25 and all(map(earfcn_mhz, numbers)) else None


def differs_like_azimuths(column: Column, place: Ints) -> bool:
    """Whether rows at one place hold angles that are spread around the circle."""
    if not holds_numbers_within(column, -1, 360):
        return False
    rows = pd.DataFrame({"place": place, "angle": row_numbers(column) % 360}).dropna()
    shared = rows[rows.duplicated("place", keep=False)]
    verdicts = []
    for _, angles in list(shared.head(3000).groupby("place")["angle"]):
        distinct = np.unique(angles)
        gaps = np.diff(distinct, append=distinct[0] + 360)
        verdicts.append(gaps.min() >= _LEAST_SECTOR_GAP_DEG and gaps.max() <= _MOST_SECTOR_GAP_DEG)
    return bool(verdicts) and sum(verdicts) >= len(verdicts) / 2


def counts_rows(column: Column) -> bool:
    """Whether it numbers the rows, one by one."""
    if len(column.values) != len(column.cells) or not holds_whole_numbers(column):
        return False
    return len(column.values) > 1 and bool((np.diff(column.cells.rough_numbers) == 1).all())


def median_excess_db(column: Column, other: Column) -> float:
    """How much stronger one column of levels is than another, or NaN if they share no row."""
    excess = _row_levels(column) - _row_levels(other)
    return float(np.median(excess[~np.isnan(excess)])) if (~np.isnan(excess)).any() else np.nan


def _row_levels(column: Column) -> Floats:
    numbers = row_numbers(column)
    return np.where((numbers > _FILLERS[0]) & (numbers < _FILLERS[1]), numbers, np.nan)


def share_in_common(column: Column, others: list[Column]) -> float:
    """The share of its different values that the other columns hold too."""

    def plain(words: list[str]) -> set[str]:
        return {word.removesuffix(".0") for word in words} - {"-1"}

    own = plain(column.values)
    theirs = set().union(*(plain(other.values) for other in others))
    return len(own & theirs) / max(len(own), 1)

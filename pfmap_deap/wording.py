"""Numbers and lists in messages."""

from collections.abc import Sequence
from typing import SupportsInt


def count_of(number: SupportsInt, singular: str, plural: str | None = None) -> str:
    """Return a count with words that agree with it, as in "1 run" and "1,200 runs".

    `plural` is needed unless it is the singular with an s, as with "run is" and "runs are".
    """
    count = int(number)
    if count == 1:
        return f"1 {singular}"
    return f"{count:,} {plural or singular + 's'}"


def first_few(items: Sequence[str], most: int, separator: str = ", ") -> str:
    """Join the first `most` items and count the others, as in "a, b and 3 more"."""
    text = separator.join(items[:most])
    return f"{text} and {len(items) - most:,} more" if len(items) > most else text


def listed(items: Sequence[str]) -> str:
    """Return items as in "a, b and c"."""
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def significant(value: float, digits: int) -> float:
    """Round a number to so many significant digits."""
    return float(f"{value:.{digits}g}")


def duration(seconds: float) -> str:
    """Return a duration in the largest unit of which it has at least two."""
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.1f} s"

"""What an import tells its user at the end."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass
class Summary:
    read: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def some(names: Sequence[object], most: int = 10) -> str:
    shown = ", ".join(repr(name) for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")

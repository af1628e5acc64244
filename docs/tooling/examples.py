"""Running the examples of a page, and holding them to the output that the page shows.

The fenced blocks of a page run from top to bottom, in one folder and one namespace:

    ```toml file=NAME   is written to that file, whatever its language
    ```python           is executed, and must print what the `text output` block after it shows
    ```console          has `$ pfmap ...` commands, each followed by what it prints

Outputs are compared word by word, and durations may differ. A line of three dots stands for any
lines. With the option `varies`, all numbers may differ, as they do under a time limit. Commands
must succeed, unless their block has the option `fails`.

A comment `<!-- from FILE -->` on the line after an image names the file that the examples write,
of which the image is a copy.
"""

import io
import re
import shlex
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib import pyplot

from pfmap_deap.cli.app import call
from tooling import ROOT

BLOCK = re.compile(r"^```(?P<language>\w+)(?P<options>[^\n]*)\n(?P<text>.*?)^```$", re.M | re.S)
FIGURE = re.compile(r"^!\[[^\]]*\]\((?P<image>[^)]+)\)\n<!-- from (?P<file>\S+) -->$", re.M)
_COMMAND = re.compile(r"^\$ (?P<command>(?:.*\\\n)*.*)\n(?P<shown>(?:(?!\$ ).*\n)*)", re.M)
# These lines depend on the machine and its load.
_INCIDENTAL = re.compile(
    r"^(?:[A-Z][a-z ]+ +\d+% .*|Compiling kernels.*|.*paused or (?:starved|shared).*)\n", re.M
)
_DURATION = re.compile(r"[\d.,]+ (?:s|min)\b")
_NUMBER = re.compile(r"[-−]?\d[\d.,]*(?:e[-+]\d+)?")
_WIDTH = 96


class Output(NamedTuple):
    """What one example printed, and where the page shows it."""

    example: str
    printed: str
    shown: str
    start: int  # of the shown text, in the page
    varies: bool

    @property
    def is_as_shown(self) -> bool:
        pieces = re.split(r"^\.\.\.$", self.shown, flags=re.M)
        pattern = ".*".join(re.escape(self._comparable(piece)) for piece in pieces)
        return re.fullmatch(pattern, self._comparable(self.printed)) is not None

    def _comparable(self, text: str) -> str:
        text = _DURATION.sub("DURATION", " ".join(text.split()))
        return _NUMBER.sub("NUMBER", text) if self.varies else text


def has_examples(page: Path) -> bool:
    languages = {block["language"] for block in BLOCK.finditer(page.read_text("utf-8"))}
    return bool(languages & {"python", "console"})


def run_examples(text: str) -> list[Output]:
    """Run a page's examples in the current folder, which should be empty."""
    for name in ("docs", "experiments"):  # The reader works in the repository's folder.
        Path(name).symlink_to(ROOT / name)
    namespace: dict[str, Any] = {"__name__": "__main__"}
    blocks = list(BLOCK.finditer(text))
    outputs = []
    with _importable_folder():
        for block, following in zip(blocks, [*blocks[1:], None], strict=True):
            if file := re.search(r"file=(\S+)", block["options"]):
                Path(file[1]).write_text(block["text"], "utf-8")
            elif block["language"] == "python":
                outputs.append(_run_python(block, following, namespace))
            elif block["language"] == "console":
                outputs += _run_commands(block)
    pyplot.close("all")
    return outputs


@contextmanager
def _importable_folder() -> Iterator[None]:
    """Let examples import the files of the current folder, as a script there could."""
    folder = Path.cwd()
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        for file in folder.glob("*.py"):
            sys.modules.pop(file.stem, None)


def _run_python(
    block: re.Match[str], following: re.Match[str] | None, namespace: dict[str, Any]
) -> Output:
    with redirect_stdout(io.StringIO()) as stream:
        exec(block["text"], namespace)
    printed = _as_on_a_terminal(stream.getvalue())
    if following and "output" in following["options"]:
        varies = "varies" in following["options"]
        return Output(block["text"], printed, following["text"], following.start("text"), varies)
    if printed:
        raise ValueError(f"No `text output` block follows this example:\n{block['text']}")
    return Output(block["text"], printed, "", block.end(), varies=False)


def _run_commands(block: re.Match[str]) -> Iterator[Output]:
    for match in _COMMAND.finditer(block["text"]):
        program, *arguments = shlex.split(match["command"].replace("\\\n", " "))
        if program != "pfmap":
            raise ValueError(f"Only pfmap can be run, and not {program}.")
        stream = io.StringIO()
        with redirect_stdout(stream), redirect_stderr(stream):
            code = call(arguments)
        if bool(code) != ("fails" in block["options"]):
            raise RuntimeError(f"{match['command']} exited with {code}:\n{stream.getvalue()}")
        printed = _as_on_a_terminal(_INCIDENTAL.sub("", stream.getvalue()))
        start = block.start("text") + match.start("shown")
        yield Output(match["command"], printed, match["shown"], start, "varies" in block["options"])


def _as_on_a_terminal(text: str) -> str:
    """Wrap long lines, so that a reader need not scroll."""
    lines = []
    for line in text.splitlines():
        indent = "    " if line.startswith(" ") else ""
        lines.append(textwrap.fill(line, _WIDTH, subsequent_indent=indent, break_on_hyphens=False))
    return "".join(f"{line}\n" for line in lines)

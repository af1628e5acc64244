"""Messages between processes: JSON objects on a pipe, one on each line."""

import json
import os
import queue
import sys
import threading
from collections.abc import Callable
from typing import IO, Any

Message = dict[str, Any]


def module_command(module: str, python: str = sys.executable) -> list[str]:
    """Return the command that runs a module of this package as a program."""
    # -P keeps a user's own files in the working folder from shadowing real modules.
    return [python, "-P", "-m", f"pfmap_deap.cluster.{module}"]


def send(stream: IO[bytes] | None, message: Message) -> None:
    """Send a message. A closed pipe is ignored, since the reader's death is noticed elsewhere."""
    try:
        if stream:
            stream.write(json.dumps(message).encode() + b"\n")
            stream.flush()
    except (OSError, ValueError):
        pass


def parse(line: bytes) -> Message | None:
    """Return the message on a line, or None for other output, such as a login banner."""
    try:
        message = json.loads(line)
    except ValueError:
        return None
    return message if isinstance(message, dict) else None


def forward(
    stream: IO[bytes] | None, inbox: "queue.Queue[Message]", on_close: Callable[[], Message]
) -> threading.Thread:
    """Start a thread that puts a stream's messages into `inbox`, and `on_close()` at its end."""

    def read() -> None:
        for line in stream or ():
            if (message := parse(line)) is not None:
                inbox.put(message)
        inbox.put(on_close())

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    return reader


def receive(inbox: "queue.Queue[Message]", seconds: float) -> Message:
    """Return the next message, or an empty one if none comes in time."""
    try:
        return inbox.get(timeout=seconds)
    except queue.Empty:
        return {}


def own_input() -> IO[bytes]:
    """Return standard input on a descriptor of its own, which a daemon thread may hold at exit."""
    return os.fdopen(os.dup(0), "rb")

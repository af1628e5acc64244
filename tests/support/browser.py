"""Loading a page in a real browser."""

import os
import re
import shutil
import subprocess
from pathlib import Path

from support.requirements import missing


def page_in_chromium(path, script="", width=800):
    """The document as Chromium holds it after loading, with a probe's findings in its title.

    `script` runs before the probe, as a reader's actions.
    """
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if browser is None:
        missing("needs Chromium")
    probe = (
        "<script>onload = () => {"
        + script
        + ";document.title += ` | scripts ${document.scripts.length - 1}`"
        "+ ` | broken ${[...document.images].filter(image => !image.naturalWidth).length}`"
        "+ ` | overflow ${document.documentElement.scrollWidth > innerWidth}`}</script>"
    )
    # Without the page's own policy, a script that slipped in would run and show.
    unguarded = re.sub(r"<meta http-equiv.*>", lambda _: probe, Path(path).read_text())
    Path("moved").mkdir(exist_ok=True)
    Path("moved/report.html").write_text(unguarded)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync no-proxy-server dump-dom"
    if os.geteuid() == 0:
        flags += " no-sandbox"
    command = [
        browser,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={Path.cwd()}/profile",
        f"--window-size={width},800",
    ]
    command += [
        "--host-resolver-rules=MAP * ~NOTFOUND",
        Path("moved/report.html").absolute().as_uri(),
    ]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout

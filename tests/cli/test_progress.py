"""`reconstruct` on a terminal, as its user sees it."""

import os
import signal
import struct
import subprocess
import sys
from pathlib import Path

import pytest

fcntl, pty, termios = (pytest.importorskip(name) for name in ("fcntl", "pty", "termios"))

# A method that logs its stage and never ends, so that no test depends on the machine's speed.
ENDLESS = """
import logging, time
from beamrecon import Gridless
from beamrecon.cli import main
from beamrecon.core.threads import each

def fit(self, survey):
    logging.getLogger("beamrecon.methods").debug("thinking hard")
    each(time.sleep, [0.05] * 10**5)

Gridless._fit = fit
main()
"""


@pytest.mark.slow
def test_a_long_fit_shows_its_stage_and_ctrl_c_ends_it_cleanly(wide, tmp_path):
    wide.to_csv(tmp_path / "survey.csv", index=False)
    (tmp_path / "map.csv").write_text("an earlier map")
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))  # rows, columns
    with subprocess.Popen(
        [sys.executable, "-c", ENDLESS, "reconstruct", "survey.csv", "--out", "map.csv"],
        cwd=tmp_path,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while b"Fitting: thinking hard [00:0" not in shown:
            shown += os.read(screen, 1024)
        process.send_signal(signal.SIGINT)
        shown += rest_of(screen)
    assert (process.returncode, b"Traceback" in shown) == (130, False)
    assert sorted(path.name for path in Path(tmp_path).iterdir()) == ["map.csv", "survey.csv"]
    assert (tmp_path / "map.csv").read_text() == "an earlier map"


def rest_of(screen):
    shown = b""
    with open(screen, "rb", buffering=0) as stream:  # noqa: PTH123
        try:
            while piece := stream.read(1024):
                shown += piece
        except OSError:  # as Linux says that the other end has closed
            pass
    return shown


def test_nothing_is_drawn_where_there_is_no_terminal(cli, wide, monkeypatch):
    monkeypatch.setattr("beamrecon.cli.progress._QUIET_S", 0)
    wide.to_csv("survey.csv", index=False)
    code, printed = cli("reconstruct", "survey.csv", "--method", "knn", "--out", "map.csv")
    assert (code, "Fitting" in printed, "\r" in printed) == (0, False, False)

"""The command as a process: closed pipes, Ctrl-C, and writes that fail halfway."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="uses signals")]

MAIN = "import sys; from vbgtools.cli import main; sys.exit(main())"


def vbgtools(line, before="", **options):
    command = [sys.executable, "-c", f"{before}\n{MAIN}", *line.split()]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, check=False, **options)


@pytest.mark.parametrize("line", ["fit fish.csv", "fit fish.csv --json", "--help"])
def test_a_closed_pipe_ends_quietly(fish, line):
    reader, writer = os.pipe()
    os.close(reader)
    done = vbgtools(line, stdout=writer)
    os.close(writer)
    assert done.returncode == 0
    assert "Error" not in done.stderr


@pytest.mark.parametrize("module", ["numpy", "pandas", "scipy.special"])
def test_ctrl_c_during_an_import_ends_quietly(fish, module):
    # A test run in the background inherits a process that ignores Ctrl-C, unlike a terminal's.
    press = f"""
import os, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
def press(event, arguments):
    if event == "import" and arguments[0].startswith("{module}."):
        os.kill(os.getpid(), {signal.SIGINT:d})
sys.addaudithook(press)"""
    done = vbgtools("fit fish.csv", press)
    assert (done.returncode, done.stderr) == (130, "")


@pytest.mark.parametrize("flag", ["--csv out.csv", "--plot out.png", "--report out.html"])
def test_a_write_that_fails_halfway_keeps_the_earlier_file(fish, flag):
    target = Path(flag.split()[1])
    target.write_text("earlier")
    before = sorted(os.listdir())
    full_disk = """
import resource, matplotlib.pyplot
resource.setrlimit(resource.RLIMIT_FSIZE, (50, 50))"""
    done = vbgtools(f"fit fish.csv {flag}", full_disk, stdout=subprocess.PIPE)
    assert done.returncode == 2
    assert f"Cannot write {target}" in done.stderr
    assert target.read_text() == "earlier"
    assert sorted(os.listdir()) == before

"""Where things are, and how to run the gclamp command."""
import json
import os
import pathlib
import subprocess

import pytest

ROOT = pathlib.Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("GCLAMP_BUILD", "build")
GCLAMP = BUILD / "gclamp"
GCLAMPD = BUILD / "gclampd"
SANITIZED = bool(os.environ.get("GCLAMP_SANITIZE"))
REFERENCE = pathlib.Path(os.environ.get("GCLAMP_REFERENCE_DATA", ROOT.parent / "shared/data"))

needs_reference_data = pytest.mark.skipif(
    not REFERENCE.is_dir(), reason="the public reference recordings are absent")


def gclamp(*arguments, status=0, timeout=300, **options):
    """Runs the command and checks its exit status."""
    done = subprocess.run([GCLAMP, *map(str, arguments)], capture_output=True, text=True,
                          errors="replace", timeout=timeout, **options)
    assert done.returncode == status, f"exit status {done.returncode}:\n{done.stderr}"
    return done


def gclamp_json(*arguments, **options):
    return json.loads(gclamp(*arguments, "--json", **options).stdout)


def refusal(*arguments, **options):
    """The message with which the command refuses bad input."""
    return gclamp(*arguments, status=2, **options).stderr

"""Run code in a fresh interpreter."""

import os
import subprocess
import sys


def run_python(code, folder=None, **variables):
    """The words that it printed."""
    environment = {**os.environ, **{name: str(value) for name, value in variables.items()}}
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()

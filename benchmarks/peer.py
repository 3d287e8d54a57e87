"""Run the authors' ACE program on the same problem as ours."""

import subprocess
import tempfile
import time
from pathlib import Path

from sklearn_ace import Moments, io


def run(
    binary: Path, moments: Moments, mean_field: bool, theta: float | None, patience: float
) -> float | None:
    """Seconds for one threshold, or else until its log first shows ε_p, ε_c ≤ 1.

    None if it does not get there within `patience` seconds.
    """
    n_rows = moments.n_samples
    # At a fixed threshold we run no Monte Carlo, so it should run next to none.
    n_draws = max(40_000, 4 * n_rows) if theta is None else 100
    options = {"-b": n_rows, "-g2": 0.1 / n_rows, "-mcb": int(n_draws)}
    if theta is not None:
        options["-t"] = theta
    with tempfile.TemporaryDirectory() as folder:
        io.write_p(Path(folder, "in.p"), moments)
        command = [binary.resolve(), "-d", folder, "-i", "in", "-o", "out", *["-r"] * mean_field]
        command += [str(word) for option in options.items() for word in option]
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            try:
                while time.perf_counter() - start < patience:
                    has_ended = process.poll() is not None
                    if _is_done(Path(folder, "out.sce"), needs_fit=theta is None):
                        return time.perf_counter() - start
                    if has_ended:
                        break
                    time.sleep(0.005)
            finally:
                process.kill()
    return None


def _is_done(log: Path, needs_fit: bool) -> bool:
    lines = log.read_text().split("\n")[:-1] if log.exists() else []
    errors = [max(map(float, line.split()[1:3])) for line in lines]
    return any(error <= 1 or not needs_fit for error in errors)

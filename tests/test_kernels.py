"""How kernels are compiled and cached."""

import os
import platform
import re
import subprocess
import sys

import numba
import numpy as np
import pytest
from llvmlite import binding

from sklearn_ace import _bits, _compile
from sklearn_ace._montecarlo import sweep
from sklearn_ace._montecarlo.chains import Chains
from sklearn_ace._montecarlo.moves import compile_moves

SMALL_FIT = """
import numpy as np
import sklearn_ace
from sklearn_ace._expansion.solver import _fit_all
rows = np.random.default_rng(0).random((200, 8)) < 0.3
fit = sklearn_ace.AdaptiveClusterIsing(0).fit(rows)
print(len(_fit_all.stats.cache_hits), fit.couplings_.tobytes().hex())
"""


def run(code, cache_folder):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache_folder)}
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=environment, capture_output=True, check=True).stdout.split()


def test_a_later_process_uses_the_cache_and_gets_the_same_bits(tmp_path):
    (first_hits, first), (later_hits, later) = run(SMALL_FIT, tmp_path), run(SMALL_FIT, tmp_path)
    assert (first_hits, later_hits) == (b"0", b"1")
    assert first == later


def test_kernels_run_where_nothing_is_writable(tmp_path):
    # numba probes each folder with a temporary file. File modes would not stop root.
    read_only = """
import tempfile
def refuse(*args, **kwargs):
    raise PermissionError
tempfile.TemporaryFile = refuse
import sklearn_ace
print(sklearn_ace.Moments.from_samples([[0, 1], [1, 1]]).means[0])
"""
    assert run(read_only, tmp_path) == [b"0.5"]
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.skipif(
    platform.machine() != "x86_64" or not binding.get_host_cpu_features().get("avx2"),
    reason="looks for AVX2 instructions",
)
@pytest.mark.parametrize(
    ("kernel", "instructions"),
    [(sweep.sweep, ["vfmadd...ps", "vdivps"]), (_bits.add_pair_counts, ["(vpshufb|vpopcntq)"])],
    ids=["sampler and its generator", "pair counts"],
)
def test_hot_loops_are_vectorised(kernel, instructions):
    chains = Chains.independent(np.full(2, 0.5), 64, np.random.default_rng(0))
    chains.frequencies(compile_moves(np.ones(3)), 1, 1)
    fresh = numba.njit(kernel.signatures[0], **_compile._OPTIONS)(kernel.py_func)
    assembly = fresh.inspect_asm(fresh.signatures[0])
    for instruction in instructions:
        assert re.search(instruction + r"\s.*%[yz]mm", assembly)

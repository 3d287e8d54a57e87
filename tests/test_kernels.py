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

COUNT_CACHE_HITS = """
import sklearn_ace
from sklearn_ace._bits import add_pair_counts
assert sklearn_ace.Moments.from_samples([[0, 1], [1, 1]]).means[0] == 0.5
print(len(add_pair_counts.stats.cache_hits))
"""


def cache_hits(folder, preamble=""):
    command = [sys.executable, "-c", preamble + COUNT_CACHE_HITS]
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder)}
    return int(subprocess.run(command, env=environment, capture_output=True, check=True).stdout)


def test_a_later_process_uses_the_cache(tmp_path):
    assert [cache_hits(tmp_path), cache_hits(tmp_path)] == [0, 1]


def test_kernels_run_where_nothing_is_writable(tmp_path):
    # numba probes each folder with a temporary file. File modes would not stop root.
    read_only = """
import tempfile
def refuse(*args, **kwargs):
    raise PermissionError
tempfile.TemporaryFile = refuse
"""
    assert cache_hits(tmp_path, read_only) == 0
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

"""How kernels are compiled and cached."""

import platform
import re
import shutil
from pathlib import Path

import numba
import numpy as np
import pytest
from llvmlite import binding
from processes import run_python

from sklearn_ace._montecarlo import sweep
from sklearn_ace._montecarlo.chains import Chains
from sklearn_ace._montecarlo.moves import compile_moves
from sklearn_ace._utils import bit_packing, compile

SMALL_FIT = """
import numpy as np
import sklearn_ace
from sklearn_ace._expansion.subset_solver import _fit_all
rows = np.random.default_rng(0).random((200, 8)) < 0.3
fit = sklearn_ace.AdaptiveClusterIsing(0).fit(rows)
print(len(_fit_all.stats.cache_hits), fit.couplings_.tobytes().hex())
"""


COUNT = """
import sklearn_ace
from sklearn_ace._utils.bit_packing import add_pair_counts
print(sklearn_ace.Moments.from_samples([[0, 1], [1, 1]]).means[0])
print(len(add_pair_counts.stats.cache_hits))
"""
COMPILED, LOADED = ["0.5", "0"], ["0.5", "1"]


def test_a_later_process_uses_the_cache_and_gets_the_same_bits(tmp_path):
    first, later = (run_python(SMALL_FIT, NUMBA_CACHE_DIR=tmp_path) for _ in range(2))
    assert (first[0], later[0]) == ("0", "1")
    assert first[1] == later[1]


def test_only_a_terminal_is_told_of_compilation_and_only_once(tmp_path):
    code = f"""
import io, sys
class Screen(io.StringIO):
    def isatty(self):
        return {{}}
sys.stderr = Screen()
{COUNT}
print(sys.stderr.getvalue().count("compiling"))
"""
    assert run_python(code.format(True), NUMBA_CACHE_DIR=tmp_path) == [*COMPILED, "1"]
    assert run_python(code.format(True), NUMBA_CACHE_DIR=tmp_path) == [*LOADED, "0"]
    assert run_python(code.format(False), NUMBA_CACHE_DIR=tmp_path / "new")[2] == "0"


def test_a_change_to_a_helper_in_another_file_renews_the_cache(tmp_path):
    package = Path(compile.__file__).parents[1]
    shutil.copytree(package, tmp_path / package.name, ignore=shutil.ignore_patterns("__pycache__"))
    assert run_python(COUNT, tmp_path) == COMPILED
    with (tmp_path / package.name / "_utils" / "linalg.py").open("a") as file:
        file.write("# upgraded")
    assert run_python(COUNT, tmp_path) == COMPILED


def test_empty_cache_files_are_replaced(tmp_path):
    run_python(COUNT, NUMBA_CACHE_DIR=tmp_path)
    for suffix in ("nbi", "nbc"):
        for file in tmp_path.rglob(f"*.{suffix}"):
            file.write_bytes(b"")
        assert run_python(COUNT, NUMBA_CACHE_DIR=tmp_path) == COMPILED
    assert run_python(COUNT, NUMBA_CACHE_DIR=tmp_path) == LOADED


# numba probes each folder with a temporary file, and saves by renaming. File modes would not
# stop root.
@pytest.mark.parametrize("function", ["tempfile.TemporaryFile", "os.replace"])
def test_kernels_run_where_nothing_can_be_written(tmp_path, function):
    refusal = f"""
import os, tempfile
def refuse(*args, **kwargs):
    raise OSError
{function} = refuse
"""
    assert run_python(refusal + COUNT, NUMBA_CACHE_DIR=tmp_path) == COMPILED
    assert not list(tmp_path.rglob("*.nbc"))


def test_running_without_the_compiler_is_refused_clearly():
    with pytest.raises(AssertionError, match=r"RuntimeError: .*NUMBA_DISABLE_JIT=1.*Unset"):
        run_python(COUNT, NUMBA_DISABLE_JIT=1)


@pytest.mark.skipif(
    platform.machine() != "x86_64" or not binding.get_host_cpu_features().get("avx2"),
    reason="looks for AVX2 instructions",
)
@pytest.mark.parametrize(
    ("kernel", "instructions"),
    [
        (sweep.sweep, ["vfmadd...ps", "vdivps"]),
        (bit_packing.add_pair_counts, ["(vpshufb|vpopcntq)"]),
    ],
    ids=["sampler and its generator", "pair counts"],
)
def test_hot_loops_are_vectorised(kernel, instructions):
    chains = Chains.independent(np.full(2, 0.5), 64, np.random.default_rng(0))
    chains.frequencies(compile_moves(np.ones(3)), 1, 1)
    fresh = numba.njit(kernel.signatures[0], **compile._OPTIONS)(kernel.py_func)
    assembly = fresh.inspect_asm(fresh.signatures[0])
    for instruction in instructions:
        assert re.search(instruction + r"\s.*%[yz]mm", assembly)

"""The manual's ways in, run on files like those that they describe."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from sklearn_ace import datasets

PAGE = (Path(__file__).parents[1] / "doc" / "getting_started.md").read_text("utf-8")


def write_answers(name, codes, words):
    cells = np.array(words)[codes]
    cells[::7, 1] = ""
    pd.DataFrame(cells).add_prefix("item ").to_csv(name, index_label="id")


@pytest.mark.parametrize("code", re.findall(r"```python\n(.*?)```", PAGE, re.S), ids=range(4))
def test_a_way_in_ends_in_a_picture(code, X, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_answers("answers.csv", X, ["No", "Yes"])
    ratings, _ = datasets.make_survey(500, 3, n_levels=3, random_state=0)
    write_answers("ratings.csv", ratings - 1, ["None", "Some", "All"])
    np.save("raster.npy", 2 * X.reshape(40, 50, 6))
    letters, _ = datasets.make_alignment(500, 8, degree=1, random_state=0)
    Path("family.fasta").write_text("".join(f">a\n{''.join(row)}\n" for row in letters))
    plt.switch_backend("agg")
    names = {}
    exec(code.replace("n_resamples=100, n_jobs=2", "n_resamples=3"), names)
    plt.close("all")
    fit = names["result"].estimator if "result" in names else names.get("ising") or names["potts"]
    assert fit.converged_ and fit.couplings_.any()
    assert all(Path(name).exists() for name in re.findall(r'savefig\("(.*?)"', code))

import gzip
import itertools
import json
import os

import networkx as nx
import numpy as np
import pandas as pd
import potts_truth
import pytest
import truth
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_ace import AdaptiveClusterIsing, IsingModel, Moments, PottsMoments, io

P_FILE = "0.5\n0.4\n0.3\n0.25\n0.15\n0.1\n"
# Files of these versions must open in every later release: never edit them.
MODEL_VERSION_1 = (
    '{"format": "sklearn-ace model", "version": 1, "feature_names": ["a", "\\u00e9", "c"], '
    '"fields": [-1.0, 0.5, 2.0], "couplings": [0.1, -0.2, 3.0]}\n'
)
MODEL_VERSION_2 = (
    '{"format": "sklearn-ace model", "version": 2, "feature_names": ["x", "y"], '
    '"categories": [["a", "b", "c"], [1, 2]], "fields": [[1.0, -3.0, 2.0], [0.5, -0.5]], '
    '"couplings": [[0.75, -0.75, -0.5, 0.5, -0.25, 0.25]]}\n'
)
POTTS_FILE = "0.5\t0.3\n0.2\t0.4\n0.1\t0.25\t0.05\t0.125\n"
READERS = {
    "potts p": (lambda path: io.read_p(path, 100), POTTS_FILE),
    "potts j": (io.read_j, POTTS_FILE),
    "potts model": (io.load_model, MODEL_VERSION_2),
    "p": (lambda path: io.read_p(path, 100), P_FILE),
    "j": (io.read_j, P_FILE),
    "model": (io.load_model, MODEL_VERSION_1),
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("io") / "file"


@pytest.mark.parametrize(
    "content",
    [
        P_FILE.encode(),
        P_FILE.replace("\n", "\r\n").encode("utf-8-sig"),
        P_FILE.replace("\n", "\r").encode("utf-16"),
        ("\n" + P_FILE.replace("\n", " \t\n\n").replace("0.1 ", "1.0E-01")).encode(),
        P_FILE.strip().encode(),
        gzip.compress(P_FILE.encode(), mtime=0),
    ],
)
def test_p_files_as_editors_save_them(path, content):
    path.write_bytes(content)
    expected = [[0.5, 0.25, 0.15], [0.25, 0.4, 0.1], [0.15, 0.1, 0.3]]
    assert_array_equal(io.read_p(path, 100).second_moments, expected)


def test_pairs_are_written_row_by_row(path):
    couplings = np.zeros((4, 4))
    couplings[np.triu_indices(4, 1)] = [12, 13, 14, 23, 24, 34]
    io.write_j(path, IsingModel([1, 2, 3, 4], couplings + couplings.T))
    assert np.loadtxt(path).tolist() == [1, 2, 3, 4, 12, 13, 14, 23, 24, 34]


@pytest.mark.parametrize("n", [1, 2, 6])
def test_round_trips_lose_nothing(path, X, n):
    names = ["", "$x$", "naïve\n", '"', "=1+1", "日本"][:n]
    model = truth.random_model(n, seed=0)
    model = IsingModel(model.fields, model.couplings, names)
    for write, read in (
        (io.write_j, lambda p: io.read_j(p, names)),
        (io.save_model, io.load_model),
    ):
        write(path, model)
        assert_array_equal(read(path).fields, model.fields)
        assert_array_equal(read(path).couplings, model.couplings)
        assert read(path).feature_names == tuple(names)
    moments = Moments.from_samples(X[:, :n])
    io.write_p(path, moments)
    assert_array_equal(io.read_p(path, len(X)).second_moments, moments.second_moments)


@pytest.mark.parametrize("version", ["1", "1.0"])
def test_a_model_file_of_version_1_opens(path, version):
    path.write_text(MODEL_VERSION_1.replace('": 1,', f'": {version},'))
    model = io.load_model(path)
    assert model.feature_names == ("a", "é", "c")
    assert model.fields.tolist() == [-1, 0.5, 2]
    assert model.couplings.tolist() == [[0, 0.1, -0.2], [0.1, 0, 3], [-0.2, 3, 0]]


@pytest.mark.parametrize(
    ("kind", "content", "message"),
    [
        ("p", "0.1 0.2\n0.3\n\n0.1\n", "line 4 has 1 numbers, but variables 0 and 1 need 2 × 1"),
        ("p", "0.6 0.6\n0.3\n0.1 0.1\n", "variable 0 must be at least 0, and sum to 1"),
        ("model", MODEL_VERSION_2.replace('"b", ', ""), "one level for each number"),
        ("model", MODEL_VERSION_2.replace("-0.25, 0.25]]", "0.25]]"), "entry 0 .* has 5 numbers"),
        ("p", P_FILE[:-4], "truncated.*5 lines"),
        ("p", "\n \n", "empty"),
        ("p", P_FILE.replace(".", ","), "line 1.*Decimals need a point"),
        ("p", "0.5\n0.4\n0.45\n", "variables 0 and 1"),
        ("j", "1\nnan\n2\n", "line 2.*finite"),
        ("model", MODEL_VERSION_1.replace('": 1,', '": 3,'), "version is 3.*newer release"),
        ("model", P_FILE, "not a readable"),
        ("model", "[" * 100_000, "not a readable"),
    ],
    ids=itertools.count(),
)
def test_faulty_files_are_refused_with_the_cause(path, kind, content, message):
    path.write_text(content)
    with pytest.raises(ValueError, match=message):
        READERS[kind][0](path)


@settings(max_examples=600)
@given(
    kind=st.sampled_from(list(READERS)),
    start=st.floats(0, 1),
    length=st.integers(0, 200),
    filler=st.binary(max_size=4) | st.text('0189.-e,"[]{} \n', max_size=6).map(str.encode),
)
def test_damaged_files_are_read_or_refused_by_name(path, kind, start, length, filler):
    read, text = READERS[kind]
    at = int(start * len(text))
    path.write_bytes(text[:at].encode() + filler + text[at + length :].encode())
    try:
        result = read(path)
    except ValueError as error:
        assert str(path) in str(error)
    else:
        assert np.isfinite(result.second_moments if kind[-1] == "p" else result.couplings).all()


@given(
    text=st.sampled_from([MODEL_VERSION_1, MODEL_VERSION_2]),
    key=st.sampled_from(["format", "version", "feature_names", "fields", "couplings"]),
    value=st.recursive(
        st.booleans() | st.floats(min_value=3) | st.integers(3, 10**400) | st.text(max_size=3),
        lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=1), inner),
        max_leaves=4,
    ),
)
def test_a_model_with_a_wrong_entry_is_refused(path, text, key, value):
    assume(key != "feature_names" or text == MODEL_VERSION_1)  # two strings would be right
    path.write_text(json.dumps({**json.loads(text), key: value}))
    with pytest.raises(ValueError, match="not a readable sklearn-ace model"):
        io.load_model(path)


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError("No space left")

    (tmp_path / "model").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        io.save_model(tmp_path / "model", truth.random_model(2, seed=0))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_pandas_and_networkx_take_the_edge_list(X):
    fit = AdaptiveClusterIsing(0).fit(pd.DataFrame(X, columns=list("abcdef")))
    table = pd.DataFrame(io.edge_list(fit))
    assert len(table) == 15
    assert table.coupling.abs().is_monotonic_decreasing
    graph = nx.from_pandas_edgelist(io.edge_list(fit), edge_attr=["coupling", "standard_error"])
    assert graph["b"]["e"] == {
        "coupling": fit.couplings_[1, 4],
        "standard_error": fit.standard_errors().couplings[1, 4],
    }
    assert len(io.edge_list(fit, n_sigma=3)["source"]) == fit.reliable_couplings().sum() / 2 < 15
    assert np.isnan(io.edge_list(fit.model_)["standard_error"]).all()


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize(
    ("write", "read"), [(io.save_model, io.load_model), (io.write_j, io.read_j)]
)
def test_a_pipe_is_written_to_and_not_replaced(tmp_path, write, read):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    write(pipe, model := truth.random_model(3, seed=0))
    (tmp_path / "copy").write_bytes(os.read(reader, 10_000))
    os.close(reader)
    assert pipe.is_fifo()
    assert read(tmp_path / "copy").couplings.tolist() == model.couplings.tolist()


def test_writers_say_what_they_need(tmp_path):
    with pytest.raises(TypeError, match=r"model\.moments\(\)"):
        io.write_p(tmp_path / "p", truth.random_model(3, seed=0))
    for write in (io.save_model, io.write_j):
        with pytest.raises(TypeError, match=r"Expected an IsingModel.*not ndarray"):
            write(tmp_path / "j", np.zeros((3, 3)))


def test_a_model_file_of_version_2_opens(path):
    path.write_text(MODEL_VERSION_2)
    model = io.load_model(path)
    assert [own.tolist() for own in model.categories] == [["a", "b", "c"], [1, 2]]
    assert model.fields.tolist() == [[1, -3, 2], [0.5, -0.5, 0]]
    assert model.couplings[1, 0].tolist() == [[0.75, -0.5, -0.25], [-0.75, 0.5, 0.25], [0, 0, 0]]
    io.save_model(path, model)
    assert path.read_text() == MODEL_VERSION_2


def test_potts_files_omit_the_last_level_and_list_pairs_row_by_row(path):
    path.write_text(POTTS_FILE)
    moments, model = io.read_p(path, 100), io.read_j(path, categories=list("abc"))
    expected = [[0.1, 0.25, 0.15], [0.05, 0.125, 0.125], [0.05, 0.025, 0.125]]
    assert_allclose(moments.second_moments[0, 1], expected)
    last, other = model.log_probability([["c", "c"], ["a", "b"]])
    assert other - last == pytest.approx(0.5 + 0.4 + 0.25)
    io.write_p(path, moments)
    assert path.read_text() == POTTS_FILE
    with pytest.raises(ValueError, match="line 1 is for 3 levels, but variable 0 has 2"):
        io.read_j(path, categories=["a", "b"])


@pytest.mark.parametrize("widths", [[3], [2, 2], [3, 2, 5, 4]])
def test_potts_round_trips_lose_nothing(path, widths):
    model = potts_truth.random_model(widths)
    io.save_model(path, model)
    assert_array_equal(io.load_model(path).couplings, model.couplings)
    io.write_j(path, model)
    again = io.read_j(path, categories=model.categories)
    assert_allclose(again.couplings, model.couplings, atol=1e-12)
    assert_allclose(again.fields, model.fields, atol=1e-12)
    io.write_p(path, model.moments())
    moments = io.read_p(path, 1e5, categories=model.categories)
    assert_allclose(moments.second_moments, model.moments().second_moments, atol=1e-12)


def test_a_variable_with_one_level_cannot_be_written_for_ace(path):
    with pytest.raises(ValueError, match="Variable 1 has one level"):
        io.write_p(path, PottsMoments.from_samples([["a", "x"], ["b", "x"]]))


def test_the_edges_of_a_potts_model_are_its_strengths():
    model = potts_truth.random_model([3, 2, 4])
    edges = io.edge_list(model)
    blocks = model.couplings[edges["source"], edges["target"]]
    assert_allclose(edges["coupling"], np.linalg.norm(blocks, axis=(1, 2)))
    assert edges["coupling"] == sorted(edges["coupling"], reverse=True) and len(blocks) == 3

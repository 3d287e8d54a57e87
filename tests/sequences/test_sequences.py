import gzip
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

from sklearn_ace import AdaptiveClusterPotts
from sklearn_ace.sequences import PROTEIN, read_alignment, sequence_weights

FASTA = ">one\nMKV-\nLE\n>two\nMRVWLD\n>three\n-KIWLE\n"
STOCKHOLM = """# STOCKHOLM 1.0
#=GF ID example
one    MK..V
two\tMRgsV
three  -K.aI
#=GC RF xx..x

one    .LE
two    WLD
three  WLE
//
"""
FILES = {
    "fasta": FASTA.encode(),
    "windows": FASTA.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": FASTA.replace("\n", "\r").encode("utf-16"),
    "spaced": ("\n; a comment\n" + FASTA.replace("\n", " \t\n\n").replace("VW", "V W")).encode(),
    "joined": FASTA.replace(">", "\ufeff>").encode(),
    "gzip": gzip.compress(FASTA.encode("utf-8-sig"), mtime=0),
    "lower case": FASTA.lower().encode(),
    "masked": FASTA.replace("MRV", "mrv").encode(),
    "dots as gaps": FASTA.replace("-", ".").encode(),
    "a2m": b">one\n.MK..V-LE\n>two\n.MRgsVWLD\n>three\n.-K.aIWLE",
    "a3m": b">one\nMKV-LE\n>two\nMRgsVWLD\n>three\n-KaIWLE",
    "a3m of one length": b">one\nMKV-LaE\n>two\nMRgVWLD\n>three\nc-KIWLE",
    "stockholm": STOCKHOLM.encode(),
    "windows stockholm": ("\n" + STOCKHOLM).replace("\n", "\r\n").encode("utf-8-sig"),
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("sequences") / "family"


def rows_of(path, content, **options):
    path.write_text(content)
    return ["".join(cell or "?" for cell in row) for row in read_alignment(path, **options)[0]]


@pytest.mark.parametrize("kind", FILES)
def test_alignments_as_people_save_them(path, kind):
    path.write_bytes(FILES[kind])
    letters, names = read_alignment(path)
    assert letters.tolist() == [list("MKV-LE"), list("MRVWLD"), list("-KIWLE")]
    assert names == ["one", "two", "three"]


def test_letters_outside_the_alphabet_become_blanks(path):
    with pytest.warns(UserWarning, match=r"3 letters .*\(2 'X', 1 'B'\), first in 'b'"):
        assert rows_of(path, ">a\nMKV\n>b\nMXB\n>c\nXKI") == ["MKV", "M??", "?KI"]
        letters, _ = read_alignment(path)
    fit = AdaptiveClusterPotts(categories=PROTEIN).fit(letters, sample_weight=20)
    assert fit.score(letters[2:]) == fit.score([[None, "K", "I"]])


def test_nucleic_acids_are_told_from_proteins(path):
    with pytest.warns(UserWarning, match="1 letter outside the alphabet -ACGU"):
        assert rows_of(path, ">a\nACGUU\n>b\nAN-UT") == ["ACGUU", "A?-UU"]
    assert rows_of(path, ">a\nACGTT\n>b\nAN-TT", alphabet="protein") == ["ACGTT", "AN-TT"]
    assert rows_of(path, ">a\n0110\n>b\n1100", alphabet=["0", "1"]) == ["0110", "1100"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FASTA.replace("V-", "V"), r"'one' \(number 1\) has 5 aligned sites, but others have 6"),
        (STOCKHOLM.replace("WLD", "WL"), "'two'"),
        (FASTA + ">four\n", "'four' .* has 0"),
        (STOCKHOLM[:-3], "truncated"),
        (STOCKHOLM * 2, "goes on after"),
        ("MKV\n" + FASTA, "starts with 'MKV'"),
        ("\n", "no sequence"),
    ],
    ids=range(7),
)
def test_faulty_alignments_are_refused_with_the_place(path, content, message):
    with pytest.raises(ValueError, match=message):
        rows_of(path, content)


@pytest.mark.filterwarnings("ignore:Found .* outside the alphabet")
@settings(max_examples=600)
@given(
    kind=st.sampled_from(list(FILES)),
    start=st.floats(0, 1),
    length=st.integers(0, 60),
    filler=st.binary(max_size=4) | st.text(">#/=Aa.- \t\n\0é", max_size=6).map(str.encode),
)
def test_damaged_alignments_are_read_or_refused_by_name(path, kind, start, length, filler):
    at = int(start * len(FILES[kind]))
    path.write_bytes(FILES[kind][:at] + filler + FILES[kind][at + length :])
    try:
        letters, names = read_alignment(path)
    except ValueError as error:
        assert str(path) in str(error)
    else:
        assert letters.size and len(letters) == len(names)
        assert set(letters.ravel()) <= {*PROTEIN, "U", ""}


def test_without_biopython_the_error_says_what_to_install(path, monkeypatch):
    monkeypatch.setitem(sys.modules, "Bio.SeqIO.FastaIO", None)
    with pytest.raises(ImportError, match="pip install biopython"):
        rows_of(path, FASTA)


@given(
    arrays(int, st.tuples(st.integers(1, 12), st.integers(1, 140)), elements=st.integers(0, 40)),
    st.sampled_from([0, 0.55, 0.7, 0.8, 0.9, 1]),
)
def test_weights_count_the_rows_that_are_alike(X, identity):
    shares = (X[:, None] == X).sum(axis=2) / X.shape[1]
    assert_allclose(1 / sequence_weights(X, identity), (shares >= identity).sum(axis=1))


def test_weights_of_many_rows_in_any_container():
    X = np.random.default_rng(0).choice(["A", "-", ""], (1100, 10), p=[0.6, 0.3, 0.1])
    expected = ((X[:, None] == X).sum(axis=2) >= 8).sum(axis=1)
    for table in (X, pd.DataFrame(X), X.tolist()):
        assert_allclose(1 / sequence_weights(table), expected)
    with pytest.raises(ValueError, match="Sequence 1 has 2 sites"):
        sequence_weights(["ACD", "AC"])

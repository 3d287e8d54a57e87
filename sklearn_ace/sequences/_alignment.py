"""Alignment files, as tables of letters."""

import io
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from .._utils.files import PathLike, naming, read_text
from .._utils.warning import warn

#: The gap and the twenty amino acids, to pass as `categories`.
PROTEIN = tuple("-ACDEFGHIKLMNPQRSTVWY")
#: The gap and the four bases of RNA.
RNA = tuple("-ACGU")
#: The gap and the four bases of DNA.
DNA = tuple("-ACGT")

_ALPHABETS = {"protein": PROTEIN, "rna": RNA, "dna": DNA}
_STOCKHOLM = "# STOCKHOLM 1.0"
_MOSTLY = 0.9
_Records = list[tuple[str, str]]


def read_alignment(
    path: PathLike, alphabet: str | Iterable[str] = "auto"
) -> tuple[np.ndarray, list[str]]:
    """Read an alignment in FASTA, A2M, A3M or Stockholm format, gzipped or not.

    Insertions, which these formats write in lower case, are dropped. Any other "." or "~" is a gap.
    This needs Biopython.

    Parameters
    ----------
    path : str or path
        The file. Its content, not its name, tells the format.
    alphabet : {"auto", "protein", "rna", "dna"} or list of letters, default="auto"
        Other letters, such as X, become blanks, with a warning. "auto" takes a file for a nucleic
        acid's if nine letters in ten are A, C, G, T, U or N. In those, T and U are one base.

    Returns
    -------
    letters : ndarray of shape (n_sequences, n_sites)
        One capital or "-" in each cell, and "" for a blank.
    names : list of str
        Of the sequences; in FASTA, each whole title line.
    """
    if isinstance(alphabet, str) and alphabet.lower() not in ("auto", *_ALPHABETS):
        raise ValueError(
            f"alphabet must be 'auto', 'protein', 'rna', 'dna' or a list of letters, not "
            f"{alphabet!r}."
        )
    text = read_text(path)
    with naming(path, "is not a readable alignment"):
        records = _records(text)
        letters = _aligned(records)
    if isinstance(alphabet, str):
        alphabet = _ALPHABETS.get(alphabet.lower()) or _guessed(letters)
        if alphabet != PROTEIN:
            letters[np.isin(letters, ["T", "U"])] = alphabet[-1]
    if (is_other := ~np.isin(letters, list(alphabet))).any():
        others = Counter(letters[is_other].tolist())
        shown = ", ".join(f"{n:,} {letter!r}" for letter, n in others.most_common(6))
        warn(
            f"Found {others.total():,} letter{'s' * (others.total() > 1)} outside the alphabet "
            f"{''.join(alphabet)} in {path} ({shown}), first in "
            f"{records[is_other.any(axis=1).argmax()][0]!r}. They count as blanks."
        )
        letters[is_other] = ""
    return letters, [name for name, _ in records]


def _records(text: str) -> _Records:
    """Each sequence's name and letters."""
    try:
        from Bio.SeqIO.FastaIO import SimpleFastaParser
    except ImportError as error:
        raise ImportError("Reading alignments needs Biopython: pip install biopython") from error
    # Files that were joined keep their byte-order marks.
    stripped = (line.strip("\ufeff").strip() for line in re.split("\r\n|\r|\n", text))
    lines = [line for line in stripped if line]
    if lines and lines[0].upper().startswith("# STOCKHOLM"):
        records = _stockholm(lines)
    else:
        lines = [line for line in lines if line[0] not in "#;"]
        if lines and not lines[0].startswith(">"):
            raise ValueError(
                f"it starts with {lines[0][:40]!r}, but FASTA starts with '>' and Stockholm with "
                f"{_STOCKHOLM!r}."
            )
        records = list(SimpleFastaParser(io.StringIO("\n".join(lines))))
    if not records:
        raise ValueError("it holds no sequence.")
    return [(name.strip(), "".join(letters.split())) for name, letters in records]


def _stockholm(lines: list[str]) -> _Records:
    from Bio.AlignIO.StockholmIO import StockholmIterator

    *rows, last = ["", *(" ".join(line.split()) for line in lines if line[0] != "#")]
    if "//" in rows:
        raise ValueError("it goes on after the '//' that ends an alignment. Give each a file.")
    if last != "//":
        raise ValueError("it seems truncated: no '//' ends it.")
    if bare := [row for row in rows[1:] if " " not in row]:
        raise ValueError(f"the line {bare[0][:40]!r} lacks a name or a sequence.")
    parser = StockholmIterator(io.StringIO("\n".join([_STOCKHOLM, *rows])))
    with suppress(ValueError, StopIteration):  # it refuses a ragged alignment, but names no name
        next(parser)
    return list(parser.sequences.items())


def _aligned(records: _Records) -> np.ndarray:
    """The letters without insertions: whole columns of them, or else each sequence's own."""
    rows = [letters for _, letters in records]
    is_even = len(set(map(len, rows))) == 1 and bool(rows[0])
    if any(row != row.lower() for row in rows):  # else lower case means nothing
        if is_even:
            cells = _cells(rows)
            has_upper, has_lower = (
                ((cells >= first) & (cells <= last)).any(axis=0) for first, last in ("AZ", "az")
            )
            if not (has_upper & has_lower).any():
                dots_pad = has_lower.any() or (cells == "-").any()  # else they are the gaps
                return _tidied(cells[:, ~(has_lower | ((cells == ".").all(axis=0) & dots_pad))])
        matches = [re.sub("[a-z.]", "", row) for row in rows]
        if any(row != row.upper() for row in rows) and (
            not is_even or len(set(map(len, matches))) == 1
        ):
            rows = matches
    ((usual, _),) = Counter(map(len, rows)).most_common(1)
    for k, ((name, _), row) in enumerate(zip(records, rows, strict=True), 1):
        if len(row) != usual or not row:
            raise ValueError(
                f"sequence {name!r} (number {k}) has {len(row)} aligned sites"
                + f", but others have {usual}. Align the sequences first." * (len(row) != usual)
            )
    return _tidied(_cells(rows))


def _cells(rows: list[str]) -> np.ndarray:
    return np.array(rows).view("U1").reshape(len(rows), -1)


def _tidied(cells: np.ndarray) -> np.ndarray:
    codes = np.ascontiguousarray(cells).view(np.uint32)
    codes[(codes >= ord("a")) & (codes <= ord("z"))] -= ord("a") - ord("A")
    codes[(codes == ord(".")) | (codes == ord("~"))] = ord("-")
    return codes.view("U1")


def _guessed(letters: np.ndarray) -> tuple[str, ...]:
    if np.isin(letters, list("ACGTUN")).sum() < _MOSTLY * (letters != "-").sum():
        return PROTEIN
    return RNA if (letters == "U").sum() > (letters == "T").sum() else DNA

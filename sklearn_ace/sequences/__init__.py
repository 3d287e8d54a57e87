"""Alignments of proteins and nucleic acids, on their way to `AdaptiveClusterPotts`."""

from ._alignment import DNA, PROTEIN, RNA, read_alignment
from ._weights import sequence_weights

__all__ = ["DNA", "PROTEIN", "RNA", "read_alignment", "sequence_weights"]

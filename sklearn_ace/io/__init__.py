"""Exchange moments and models with files and other programs."""

from ._ace_format import read_j, read_p, write_j, write_p

__all__ = ["read_j", "read_p", "write_j", "write_p"]

"""The adaptive cluster expansion at a given threshold."""

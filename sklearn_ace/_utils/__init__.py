"""Tools that know nothing of fits: packed bits, sites and triangles, threads, compilation.

Others import from each module directly.
"""

"""The methods' own Numba code. It lives in a folder of this name so that the cache notices edits to it."""

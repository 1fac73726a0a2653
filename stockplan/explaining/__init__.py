"""Why a level is what it is, and why it moved. Nothing here needs Numba or SciPy."""

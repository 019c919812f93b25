"""Importing this loads Polars, or ends the command with advice if the processor cannot run it.

Polars' usual build needs AVX2. Without that it only warns, and then dies of an illegal instruction.
"""

import sys
import warnings
from importlib import import_module

with warnings.catch_warnings():
    warnings.filterwarnings("error", "Missing required CPU features", RuntimeWarning)
    try:
        import_module("polars")
    except RuntimeWarning:
        from importlib.metadata import version

        sys.exit(
            "Error: the installed build of Polars, which reads the files, needs instructions such "
            "as AVX2 that this processor lacks. Install the build for older ones: "
            f'pip install "polars[rtcompat]=={version("polars")}"'
        )

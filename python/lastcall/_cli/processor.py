"""Importing this loads Polars, or ends the command with advice if the processor cannot run it.

Polars' usual build needs AVX2. Without that it only warns, and then dies of an illegal instruction.
"""

import sys
import warnings
from importlib import import_module


def _advice() -> str:
    from importlib import metadata

    version = metadata.version("polars")
    # From 1.34 on, the build for older processors is installed beside the usual one.
    if tuple(map(int, version.split(".")[:2])) >= (1, 34):
        return f'pip install "polars[rtcompat]=={version}"'
    return f"pip uninstall polars && pip install polars-lts-cpu=={version}"


with warnings.catch_warnings():
    warnings.filterwarnings("error", "Missing required CPU features", RuntimeWarning)
    try:
        import_module("polars")
    except RuntimeWarning:
        sys.exit(
            "Error: the installed build of Polars, which reads the files, needs instructions such "
            f"as AVX2 that this processor lacks. Install the build for older ones: {_advice()}"
        )

"""Import an optional package, or say how to get it."""

import importlib
from typing import Any


def require(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which the extra '{extra}' installs: "
            f'pip install "scattergrid[{extra}]", or in a clone pip install ".[{extra}]"'
        ) from error

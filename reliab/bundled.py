"""Find the data folders that ship with the package."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).resolve().parent


def bundled_folder(name: Literal["datasets", "models", "studies"]) -> Path:
    """The folder inside an installed package, or beside the package in a checkout.

    Parameters
    ----------
    name : {"datasets", "models", "studies"}
        Which folder.

    Returns
    -------
    pathlib.Path
    """
    installed = _PACKAGE / "_bundled" / name
    return installed if installed.is_dir() else _PACKAGE.parent / name


def bundled_studies() -> list[str]:
    return sorted(path.parent.name for path in bundled_folder("datasets").glob("*/tests.csv"))

"""Find the data folders that ship with the package."""

from pathlib import Path
from typing import Literal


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
    package = Path(__file__).resolve().parent
    installed = package / "_bundled" / name
    return installed if installed.is_dir() else package.parent / name


def bundled_studies() -> list[str]:
    return sorted(path.parent.name for path in bundled_folder("datasets").glob("*/tests.csv"))

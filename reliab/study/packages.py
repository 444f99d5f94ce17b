"""The packages with which a run was made, so that it can be repeated years later."""

import re
from collections.abc import Mapping
from importlib import metadata
from typing import Any

PACKAGES, OF_FACTORS = "packages", "packages_of_factors"  # keys of a manifest
CONSTRAINTS = "constraints.txt"


def installed_packages() -> dict[str, str]:
    """Names and versions only: where a package came from belongs to the machine."""
    versions: dict[str, str] = {}
    for distribution in metadata.distributions():
        fields: Any = distribution.metadata
        if (name := fields.get("Name")) and (version := fields.get("Version")):
            versions.setdefault(re.sub(r"[-_.]+", "-", name).lower(), version)  # Python imports the first
    return dict(sorted(versions.items()))


def constraints_file(packages: Mapping[str, str], versions: Mapping[str, str]) -> str:
    """For `pip install -c`. A run may come from anyone, so only plain names and versions are written."""
    lines = [f"{name}=={version}" for name, version in packages.items() if name != "reliab"]
    head = f"# reliab {versions['reliab']!r}, Python {versions['python']!r}".replace("'", "")
    return "\n".join([head, *(line for line in lines if re.fullmatch(r"\w[\w-]*==[\w.+!-]+", line)), ""])

"""The peak load of a column as an orthotropic, elastic and perfectly plastic solid, by finite elements.

Solving needs the extra `solid`, which brings scikit-fem and meshio.
"""

from reliab.columns.solid.material import Orthotropic, orthotropic
from reliab.columns.solid.peak import SolidPeak, solid_peak_load

__all__ = ["Orthotropic", "SolidPeak", "orthotropic", "solid_peak_load"]

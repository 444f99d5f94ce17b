"""Column mechanics: sections, stability curves, code and published formulas, and a nonlinear solver.

Units are mm, MPa and kN. Array arguments broadcast, and a result has their common shape.
"""

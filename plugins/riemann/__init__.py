"""Riemann solvers and other two-point fluxes."""

MODULES = {
    "ausm": ["ausm+up"],
    "chandrashekar": ["chandrashekar"],
    "exact": ["exact"],
    "force": ["force"],
    "hll": ["hll", "hllem", "hllc", "hllc-hll", "hllc-lm"],
    "roe": ["roe"],
    "rusanov": ["rusanov"],
    "slau": ["slau2"],
    "two_point": ["kennedy-gruber", "keep", "ranocha"],
}
"""The names of the plugins in each module, by which a run imports only those that it uses."""

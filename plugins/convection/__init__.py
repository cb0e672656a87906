"""Whole inviscid fluxes."""

MODULES = {
    "flux_split": ["flux-split"],
    "godunov": ["godunov", "robust"],
    "hybrid": ["hybrid"],
    "sharp": ["sharp"],
    "split_form": ["split-form"],
    "wcns": ["wcns"],
}
"""The names of the plugins in each module, by which a run imports only those that it uses."""

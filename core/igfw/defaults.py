"""The only place where the core names a scheme."""

SCHEME = "igfw.sharp"  # for a case that names no part of its scheme
# For a case that names some: the paper's parts.
CONVECTION = "godunov"
RECON = "ig4"
FLUX = "hllc"
INTEGRATOR = "rk3"
VISCOUS = "alpha-damping"
LIMITER = "bvd-mp5"  # for reconstructions that need one
NO_LIMITER = "none"
GRADIENT = "cd4"  # for viscous terms and enstrophy, when the reconstruction has no gradient of its own
CFL = 0.2
ENGINE, PLAIN_ENGINE = "igfw.native", "igfw.numpy"

FORMAT_1_SCHEMES = {
    "sharp": {
        "convection": CONVECTION,
        "recon": "ig4:gradient.symmetric=true",
        "limiter": "igfw.hypersonic:inner=bvd:inner.gate=1e-4:inner.together=true"
        ":inner.candidate=igfw.mig4:inner.candidate.gradient.symmetric=true",
        "flux": "igfw.hllc-hll:aligned=true:exact_above=0.3",
        "correction": "curvature:gate=1e-5",
    },
    "robust": {
        "convection": "igfw.robust",
        "recon": "ig4:gradient.symmetric=true",
        "limiter": "bvd-mp5:gate=1e-4:together=true",
        "flux": "igfw.hllc-hll",
        "correction": "curvature",
    },
}
"""What these names of a convection meant in files of format 1."""

PACKAGE = "igfw"
# A user's plugin may take the name of any built-in but these, which the first release already had.
RESERVED = {
    "gradient": "cd4 cd6 e2 e4 e6",
    "recon": "crweno5 first-order ig4 ig4h ig6 kappa mp5 muscl muscl3 teno5 teno6 thinc upwind5 weno5 wenoz5",
    "limiter": "bvd bvd-mp5 bvd-thinc none",
    "flux": "ausm+up exact hll hllc hllc-lm roe rusanov",
    "integrator": "rk2 rk3 rk4 ssprk54",
    "correction": "curvature flux",
    "boundary": "fixed no-slip outflow periodic wall",
    "viscous": "alpha-damping",
    "convection": CONVECTION,
}

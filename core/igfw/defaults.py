"""The only place where the core names a scheme."""

EQUATIONS = "igfw.navier-stokes"
SCHEME = "igfw.sharp"  # for a case that names no part of its scheme
# For a case that names some: the paper's parts.
CONVECTION = "godunov"
RECON = "ig4"
FLUX = "hllc"
FLUX_FOR_ANY_EQUATIONS = "hll"
INTEGRATOR = "rk3"
VISCOUS = "alpha-damping"
LIMITER = "bvd-mp5"  # for reconstructions that need one
NO_LIMITER = "none"
GRADIENT = "cd4"  # for viscous terms and enstrophy, when the reconstruction has no gradient of its own
CFL = 0.2
ENGINE = "igfw.native"
PLAIN_ENGINE = "igfw.numpy"

FORMAT_1_SCHEMES = {
    "sharp": {
        "convection": "igfw.godunov",
        "recon": "igfw.ig4:gradient.symmetric=true",
        "limiter": "igfw.hypersonic:inner=igfw.bvd:inner.gate=1e-4:inner.together=true"
        ":inner.candidate=igfw.mig4:inner.candidate.gradient.symmetric=true",
        "flux": "igfw.hllc-hll:aligned=true:exact_above=0.3",
        "correction": "igfw.curvature:gate=1e-5",
    },
    "robust": {
        "convection": "igfw.robust",
        "recon": "igfw.ig4:gradient.symmetric=true",
        "limiter": "igfw.bvd-mp5:gate=1e-4:together=true",
        "flux": "igfw.hllc-hll",
        "correction": "igfw.curvature",
    },
}
"""What these names of a convection meant in files of format 1."""

PACKAGE = "igfw"


def built_in(name: str) -> str:
    """The name that finds igfw's own plugin, even where a user's has taken the plain one."""
    return f"{PACKAGE}.{name.removeprefix(f'{PACKAGE}.')}"

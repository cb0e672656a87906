from igfw.plugin import Convection, Flux, Gas, Line, Scheme, State, checked, mirrored_at_walls, physical_faces
from igfw_plugins.support.protocols.hydrostatic import balanced_faces


class Godunov(Convection):
    """Godunov's method: the Riemann `flux` between face states from `recon` and `limiter`, plus any `correction`."""

    name = "godunov"
    citation = "Godunov, Mat. Sbornik 47 (1959) 271; van Leer, J. Comput. Phys. 32 (1979) 101"
    uses = ("recon", "limiter", "flux", "correction")

    def flux(self, cells: State, scheme: Scheme, line: Line, gas: Gas) -> Flux:
        _, limited = balanced_faces(cells, scheme, line, gas)
        line.count("limited_faces", limited.taken_over)
        faces = mirrored_at_walls(physical_faces(limited, cells, line) if scheme.face_fallback else limited.faces, line)
        flux = checked(scheme.flux.line_flux, faces, cells, line, gas)
        if scheme.correction:
            flux += checked(scheme.correction.correct, faces, cells, scheme.recon, line, gas)
        return flux


class Robust(Godunov):
    """`godunov` with implicit gradients, and with default parts that pass all tests of `igfw stress` but one."""

    name = "robust"
    citation = "igfw, docs/explanation/default-scheme.md"
    default_parts = {
        "recon": "igfw.ig4:gradient.symmetric=true",
        "limiter": "igfw.bvd-mp5:gate=1e-4:relative_gate=0.01:together=true",
        "flux": "igfw.hllc-hll",
        "correction": "igfw.curvature",
    }

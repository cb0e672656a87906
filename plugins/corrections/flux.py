from igfw.plugin import Correction, Faces, Flux, Gas, Line, Reconstruction, Scheme, State, euler_flux


class FluxReconstruction(Correction):
    """Replaces the central part of the Riemann flux with reconstructed cell fluxes. For unlimited linear schemes."""

    name = "flux"
    citation = "Chamarthi, Hoffmann, Nishikawa and Frankel, arXiv:2110.05461"

    def correct(self, faces: Faces, cells: State, recon: Reconstruction, line: Line, gas: Gas) -> Flux:
        reconstructed = Flux(sum(recon.reconstruct(part, line)) for part in euler_flux(cells, gas))
        return 0.5 * (reconstructed - (euler_flux(faces.left, gas) + euler_flux(faces.right, gas)))

    def check(self, scheme: Scheme) -> str | None:
        if not (scheme.recon.linear and scheme.recon.is_scalar):
            return (
                f"needs a linear reconstruction, and {scheme.recon.name!r} is not one. Try the correction 'curvature'"
            )
        if scheme.limiter.name != "none":
            return (
                f"would undo the limiter {scheme.limiter.name!r}, as it reconstructs fluxes with no limiting. "
                "Add --limiter none, or use the correction 'curvature'"
            )
        return None

"""Which limiter passive scalars take. Their fluxes and a case's fingerprint must agree on it."""

from igfw import Case
from igfw.plugin import Limiter


def scalar_limiter(case: Case) -> Limiter:
    """The scheme's limiter, unless its convection holds another for scalars, as an option of this name."""
    held = getattr(case.scheme.convection, "scalar_limiter", None)
    return held if isinstance(held, Limiter) else case.scheme.limiter

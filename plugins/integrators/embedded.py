"""Runge-Kutta methods that also give a state of lower order, by which `time.tolerance` controls the step."""

from igfw.plugin import Change, Integrator, Value


class BogackiShampine(Integrator):
    """The Bogacki-Shampine 3(2) Runge-Kutta pair. It estimates its error, so it can be used with `time.tolerance`."""

    name = "bs3"
    citation = "Bogacki and Shampine, Appl. Math. Lett. 2 (1989) 321"
    order = 3

    def step(self, u: Value, change: Change) -> tuple[Value, Value]:
        k1 = change(u)
        k2 = change(u + k1 / 2)
        k3 = change(u + 3 / 4 * k2)
        new = u + (2 * k1 + 3 * k2 + 4 * k3) / 9
        return new, u + 7 / 24 * k1 + k2 / 4 + k3 / 3 + change(new) / 8


class DormandPrince(Integrator):
    """The Dormand-Prince 5(4) Runge-Kutta pair. It estimates its error, so it can be used with `time.tolerance`."""

    name = "dp5"
    citation = "Dormand and Prince, J. Comput. Appl. Math. 6 (1980) 19"
    order = 5

    def step(self, u: Value, change: Change) -> tuple[Value, Value]:
        changes = []
        states = [u]
        for weights in (
            (1 / 5,),
            (3 / 40, 9 / 40),
            (44 / 45, -56 / 15, 32 / 9),
            (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
            (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
            (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
            (5179 / 57600, 0, 7571 / 16695, 393 / 640, -92097 / 339200, 187 / 2100, 1 / 40),
        ):
            changes.append(change(states[-1]))
            states.append(sum((weight * k for weight, k in zip(weights, changes, strict=True)), u))
        return states[-2], states[-1]

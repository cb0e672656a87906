"""Fluxes as a textbook gives them: Toro, Riemann Solvers and Numerical Methods (2009), chapters 4 and 10."""

import math

from igfw.plugin import DifferenceReconstruction, Flux, RiemannSolver, euler_flux, kernel, where


@kernel
def side_flux(rho, u, v, w, p, gamma, wave, contact, is_star):
    energy = p / (gamma - 1) + 0.5 * rho * (u * u + v * v + w * w)
    flux = rho * u, rho * u * u + p, rho * u * v, rho * u * w, u * (energy + p)
    if not is_star:
        return flux
    star = rho * (wave - u) / (wave - contact)
    star_energy = star * (energy / rho + (contact - u) * (contact + p / (rho * (wave - u))))
    return (
        flux[0] + wave * (star - rho),
        flux[1] + wave * (star * contact - rho * u),
        flux[2] + wave * (star - rho) * v,
        flux[3] + wave * (star - rho) * w,
        flux[4] + wave * (star_energy - energy),
    )


@kernel
def hllc(left, right, gamma):
    rho_l, u_l, v_l, w_l, p_l = left
    rho_r, u_r, v_r, w_r, p_r = right
    c_l = math.sqrt(gamma * p_l / rho_l)
    c_r = math.sqrt(gamma * p_r / rho_r)
    s_l = min(u_l - c_l, u_r - c_r)
    s_r = max(u_l + c_l, u_r + c_r)
    m_l = rho_l * (s_l - u_l)
    m_r = rho_r * (s_r - u_r)
    s_m = (p_r - p_l + m_l * u_l - m_r * u_r) / (m_l - m_r)
    if s_l >= 0:
        return side_flux(rho_l, u_l, v_l, w_l, p_l, gamma, s_l, s_m, False)
    elif s_m >= 0:
        return side_flux(rho_l, u_l, v_l, w_l, p_l, gamma, s_l, s_m, True)
    elif s_r > 0:
        return side_flux(rho_r, u_r, v_r, w_r, p_r, gamma, s_r, s_m, True)
    else:
        return side_flux(rho_r, u_r, v_r, w_r, p_r, gamma, s_r, s_m, False)


class TextbookHllc(RiemannSolver):
    name = "textbook-hllc"

    def flux(self, left, right, gas):
        absent = [0.0] * (3 - left.dimensions)
        sides = ((side.rho, *side.velocity, *absent, side.p) for side in (left, right))
        mass, *momentum, energy = hllc(*sides, gas.gamma)
        return Flux((mass, *momentum[: left.dimensions], energy))


def wave_curve(p, rho_k, p_k, gamma):
    if p > p_k:
        offset = p + (gamma - 1) / (gamma + 1) * p_k
        root = math.sqrt(2 / ((gamma + 1) * rho_k * offset))
        return (p - p_k) * root, root * (1 - 0.5 * (p - p_k) / offset)
    c = math.sqrt(gamma * p_k / rho_k)
    cooling = (p / p_k) ** ((gamma - 1) / (2 * gamma))
    return 2 * c / (gamma - 1) * (cooling - 1), c * cooling / (gamma * p)


def sample_left(rho, u, p, p_star, u_star, gamma):
    c = math.sqrt(gamma * p / rho)
    ratio = p_star / p
    g = (gamma - 1) / (gamma + 1)
    if u - c * math.sqrt(max(1.0, ((gamma + 1) * ratio + gamma - 1) / (2 * gamma))) >= 0:
        return rho, u, p
    if ratio > 1:
        return rho * (ratio + g) / (g * ratio + 1), u_star, p_star
    thinning = ratio ** (1 / gamma)
    if u_star <= c * math.sqrt(ratio / thinning):
        return rho * thinning, u_star, p_star
    cooling = 1 - g + g * u / c
    thinning = cooling ** (2 / (gamma - 1))
    return rho * thinning, c * cooling, p * thinning * cooling**2


@kernel
def godunov_state(rho_l, u_l, p_l, rho_r, u_r, p_r, gamma):
    p = 0.5 * (p_l + p_r)
    while True:
        f_l, slope_l = wave_curve(p, rho_l, p_l, gamma)
        f_r, slope_r = wave_curve(p, rho_r, p_r, gamma)
        step = (f_l + f_r + u_r - u_l) / (slope_l + slope_r)
        if not abs(step) > 1e-9 * p:
            break
        p = max(p - step, 1e-3 * p)
    u = 0.5 * (u_l + u_r + f_r - f_l)
    if u >= 0:
        return sample_left(rho_l, u_l, p_l, p, u, gamma)
    rho, u, p = sample_left(rho_r, -u_r, p_r, p, -u, gamma)
    return rho, -u, p


class TextbookExact(RiemannSolver):
    name = "textbook-exact"

    def flux(self, left, right, gas):
        rho, u, p = godunov_state(left.rho, left.u, left.p, right.rho, right.u, right.p, gas.gamma)
        return euler_flux(where(u >= 0, left, right).replace(rho=rho, u=u, p=p), gas)


@kernel
def minmod(a, b):
    if a * b <= 0:
        return 0.0
    if abs(a) < abs(b):
        return a
    return b


class TextbookMuscl(DifferenceReconstruction):
    name = "textbook-muscl"
    order = 2
    reach = 1

    def rise(self, d):
        return 0.5 * minmod(d[-1], d[0])

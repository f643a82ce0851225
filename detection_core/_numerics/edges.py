"""How far the ends of a long record let the generating function of yᴴQy be tilted.

For a banded Q, QΣ can have eigenvalues outside the range of its symbol g·f₁, with eigenvectors at the
record's ends. They make I + s·QΣ singular before φ = 1 + s·g·f₁ reaches zero. A Wiener–Hopf
factorisation of φ, taken modulo g, shows that this depends only on the first Fourier coefficients of
log φ and of h = log φ / g: it happens when an m × m Riccati equation blows up before time 1. So the test
costs one quadrature, whatever the signal's memory. docs/method.md has the equation.
"""

import numpy as np

from .._support.checks import Flags, Floats, Inexact, Integers
from .legendre import Rate, shares_at_zero
from .quadrature import Mesh

_TAYLOR_TERMS = 12


def adjoint(matrices: Inexact) -> Inexact:
    return matrices.conj().mT


def _lagged(coefficients: Inexact, lags: Integers) -> Inexact:
    """The entries at these lags, of either sign, for each row of one-sided Fourier coefficients."""
    padded = np.concatenate([coefficients, np.zeros((len(coefficients), 1))], axis=1)
    entries = padded[:, np.minimum(np.abs(lags), coefficients.shape[1])]
    return np.where(lags < 0, entries.conj(), entries)


def integrands(g: Floats, tilted: Floats) -> tuple[Floats, Floats]:
    """log φ and h at the nodes, given g and s·f₁ there."""
    x = g * tilted
    logs = np.log1p(x)
    return logs, tilted * np.divide(logs, x, out=np.ones_like(x), where=x != 0)


def _hamiltonian(mesh: Mesh, coefficients: Inexact, g: Floats, tilted: Floats) -> Inexact:
    m = coefficients.shape[1] - 1
    logs, h = (mesh.fourier(values, 2 * m) for values in integrands(g, tilted))
    lags = np.subtract.outer(np.arange(m), np.arange(m))
    across, source = _lagged(coefficients, lags + m), _lagged(h, lags)
    drift = across @ _lagged(h, lags - m) - _lagged(logs, lags) * ((lags < 0) + (lags == 0) / 2)
    feedback = across @ source @ adjoint(across)
    # Only the product of these two matters. Equal sizes keep the first step long.
    balance = np.sqrt((np.abs(feedback).max(axis=(1, 2)) + 1e-100) / (h[:, 0].real + 1e-100))[:, None, None]
    rows = [-drift, -feedback / balance], [source * balance, adjoint(drift)]
    return np.concatenate([np.concatenate(each, axis=2) for each in rows], axis=1)


def loop_gain(mesh: Mesh, coefficients: Inexact, g: Floats, tilted: Floats) -> tuple[Inexact, Flags]:
    """For each row, an m × m matrix, and whether the equation blew up by half time.

    I + s·QΣ stays definite in every long record if it did not, and the matrix's eigenvalues, which are
    real, are under 1. `g` and `tilted` = s·f₁ are at the nodes.
    """
    hamiltonian, m = _hamiltonian(mesh, coefficients, g, tilted), coefficients.shape[1] - 1
    doublings = max(int(np.ceil(np.log2(4 * np.abs(hamiltonian).sum(axis=2).max() + 1e-100))), 1)
    flow = unit = np.eye(2 * m)
    for term in range(_TAYLOR_TERMS, 0, -1):
        flow = unit + hamiltonian @ flow / (term * 2.0**doublings)
    # x solves the equation over a short time, y solves its dual, and `gain` links the two ends.
    gain = np.linalg.inv(flow[:, :m, :m])
    x, y = flow[:, m:, :m] @ gain, -gain @ flow[:, :m, m:]
    blown = np.zeros(len(x), dtype=bool)
    for _ in range(doublings - 1):
        loop = y @ x
        # Its eigenvalues are not negative, so a trace under 1 bounds them.
        if (close := np.einsum("ijj->i", loop).real >= 1 - 1e-9).any():
            blown[close] |= np.linalg.eigvals(loop[close]).real.max(axis=1) >= 1 - 1e-9
            x[blown] = y[blown] = gain[blown] = loop[blown] = 0
        closed = np.linalg.inv(unit[:m, :m] - loop)
        x = x + adjoint(gain) @ x @ closed @ gain
        y = y + gain @ closed @ y @ adjoint(gain)
        gain = gain @ closed @ gain
    return y @ x, blown


def barrier_slopes(
    mesh: Mesh, unknowns: Floats, f1: Floats, loop: Inexact, bend: Floats
) -> tuple[Floats, Floats]:
    """The slope of log det(I − M) in the unknowns of s·g, and minus its curvature with M taken as linear.

    M is the `loop` gain. It is smooth across the boundary, so differences give its slopes, along the axes of
    the objective's own curvature `bend`.
    """
    sizes, axes = np.linalg.eigh(bend)
    # No difference may reach the pole of the logarithm.
    closing = np.abs(mesh.series(axes.T) * f1 / (1 + f1 * mesh.series(unknowns))).max(axis=1)
    lengths = np.minimum(1e-5 / np.sqrt(np.maximum(sizes, 1e-15 * sizes[-1])), 0.01 / closing)
    moved = unknowns + np.vstack([(axes * lengths).T, -(axes * lengths).T])
    loops = loop_gain(mesh, mesh.coefficients(moved), mesh.series(moved), f1)[0]
    changes = np.subtract(*np.split(loops, 2)) / (2 * lengths)[:, None, None]
    relative = np.linalg.solve(np.eye(len(loop)) - loop, changes)
    # M is not Hermitian, so that curvature can have the wrong sign in places, where it is dropped.
    values, vectors = np.linalg.eigh(
        np.einsum("kij,lji->kl", relative, relative).real * np.outer(lengths, lengths)
    )
    roots = axes / lengths @ (vectors * np.sqrt(np.maximum(values, 0)))
    return -axes @ np.einsum("kii->k", relative).real, roots @ roots.T


def headroom(mesh: Mesh, coefficients: Inexact, g: Floats, tilted: Floats) -> Floats:
    """For each row, a number that falls continuously with s from 1 to −1, and is 0 at the edge eigenvalue."""
    loop, blown = loop_gain(mesh, coefficients, g, tilted)
    radius = np.linalg.eigvals(loop).real.max(axis=1)
    return np.where(blown, -1.0, (1 - radius) / (1 + radius))


def allowed_tilt(mesh: Mesh, coefficients: Inexact, g: Floats, f1: Floats, wanted: Floats) -> Floats:
    """For each row, `wanted`, or the smaller s at which an edge eigenvalue of QΣ makes I + s·QΣ singular."""
    allowed = wanted.copy()
    # No eigenvalue is below (least g)·(greatest f₁). The factor allows for what lies between the nodes.
    rows = np.flatnonzero(wanted * np.maximum(-g.min(axis=1), 0) * f1.max(axis=1) > 0.5)
    if coefficients.shape[1] == 1 or not rows.size:
        return allowed

    def room(shares: Floats, at: Integers) -> Floats:
        return headroom(mesh, coefficients[at], g[at], (shares * wanted[at])[:, None] * f1[at])

    at_wanted = room(np.ones(rows.size), rows)
    if (limited := at_wanted < 0).any():
        allowed[rows[limited]] *= shares_at_zero(room, rows[limited], at_wanted[limited])
    return allowed


def bounded(
    rate: Rate,
    mesh: Mesh,
    coefficients: Inexact,
    g: Floats,
    f1: Floats,
    level: Floats,
    smooth: Floats | None = None,
) -> tuple[Rate, Floats]:
    """A rate of falling below `level`, corrected where an edge eigenvalue stops the tilt short.

    Also gives each panel's relative error in that correction, which is 0 in the other rows. If f₁ has
    jumps that the mesh allows for, the error is judged on `smooth`.
    """
    coefficients = np.broadcast_to(coefficients, (len(f1), coefficients.shape[1]))
    g = np.broadcast_to(g, f1.shape)
    s, errors = allowed_tilt(mesh, coefficients, g, f1, rate.t), np.zeros((len(f1), mesh.widths.size))
    if not (rows := s < rate.t).any():
        return rate, errors
    value, logs = rate.value.copy(), rate.logs.copy()
    logs[rows], h = integrands(g[rows], s[rows, None] * f1[rows])
    value[rows] = logs[rows] @ mesh.weights / 2 - s[rows] * level[rows]
    if smooth is not None:
        h = integrands(g[rows], s[rows, None] * smooth[rows])[1]
    errors[rows] = mesh.errors(h) / (h @ mesh.weights)[:, None]
    return Rate(value, s, logs, rate.converged), errors

"""A tangent-plane test that shares no search with the library: many starts, plain substitution."""

import numpy as np

import jaxeos as jx

STARTS, SUBSTITUTIONS = 150, 40


def least_distance(model: jx.Model, z: np.ndarray, T: np.ndarray, P: np.ndarray) -> np.ndarray:
    """The lowest tangent-plane distance met, over RT, at each T and P. `z` has no zeros."""
    random, count = np.random.default_rng(0), len(z)
    spread = 10 ** random.uniform(-8, 0, (STARTS, count))
    starts = np.vstack([random.dirichlet(np.ones(count), STARTS), spread, spread**0.2 * z])
    T, P = T[:, None], P[:, None]
    plane = np.log(z / z.sum()) + jx.state(model, z, T=T, P=P).lnphi
    least = np.zeros(len(T))
    for phase in ("liquid", "vapor"):
        x = starts / starts.sum(1, keepdims=True)
        for _ in range(SUBSTITUTIONS):
            logs = plane - jx.state(model, x, T=T, P=P, phase=phase).lnphi
            least = np.fmin(least, np.fmin.reduce((x * (np.log(x) - logs)).sum(-1), 1))
            x = np.maximum(np.exp(logs - logs.max(-1, keepdims=True)), 1e-250)
            x /= x.sum(-1, keepdims=True)
    return least

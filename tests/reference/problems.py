"""Problems with known solutions."""

import numpy as np

import csplines as cs


def exact(points):
    """The solution of the paper's Test 1, on the sphere."""
    x, y, z = points.T
    return np.exp(x) * y + x * z**3


def exact_gradient(points):
    x, y, z = points.T
    return np.column_stack([np.exp(x) * y + z**3, np.exp(x), 3 * x * z**2])


def source(surface):
    def f(points):
        x, y, z = points.T
        laplacian = np.exp(x) * y * (-1 - x**2 - 4 * x) + 6 * x * z - 20 * x * z**3
        return -laplacian / surface.factor(points)

    return f


def errors(u):
    """The L² and H¹ errors in Test 1."""
    return np.array(
        [
            u.l2_error(exact, coordinates="sphere", remove_mean=True),
            u.h1_error(exact_gradient, coordinates="sphere"),
        ]
    )


def disguised_sphere(center_of_mass, *, center=False):
    """The unit sphere pulled back by a Möbius map: the spectrum is still ℓ(ℓ + 1)."""
    a = np.array(center_of_mass, dtype=float)
    return cs.ConformalMetric(
        lambda x: np.log((1 - a @ a) / (1 - 2 * x @ a + a @ a)), center=center
    )


def round_spectrum(k):
    degrees = np.floor(np.sqrt(np.arange(k)))
    return degrees * (degrees + 1)


def sphere_points(count=40):
    points = np.vstack([np.random.default_rng(0).normal(size=(count, 3)), np.eye(3), -np.eye(3)])
    return points / np.linalg.norm(points, axis=1, keepdims=True)

"""Solutions and modes as objects that can be evaluated, integrated, compared and drawn."""

import os
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csplines.core.discretization import Discretization
from csplines.data.field import Field
from csplines.errors import require
from csplines.numerics.arrays import Array, as_points, as_sphere_points, sample_vectors

# The one seam to code that is built on results. Each is imported when it is first used, so that
# `import csplines` needs no plotting package.
OUTLETS = {
    "save": "csplines.results.archive:save",
    "export": "csplines.results.export:export",
    "plot": "csplines.plotting:plot",
    "animate": "csplines.plotting:animate",
}


def outlet(name: str) -> Callable[..., Any]:
    return pkgutil.resolve_name(OUTLETS[name])


class Result(ABC):
    """Something computed on a surface.

    Attributes:
        surface: the surface.
        space: the space that was used.
        method: ``"spline"``, or ``"fem"`` for finite elements on a mesh.
    """

    def __init__(self, discretization: Discretization) -> None:
        # Coefficients have done their work by now: a result needs the geometry alone.
        self.discretization: Discretization = getattr(discretization, "geometry", discretization)
        self.surface, self.space = discretization.surface, discretization.space
        self.method = discretization.method

    @abstractmethod
    def point_data(self) -> dict[str, Array]:
        """The values at ``surface.vertices``, under the names that exports give them."""

    def to_pyvista(self) -> Any:
        """A ``pyvista.PolyData`` of the surface with the values; its ``save`` suits ParaView."""
        arrays = np.array(self.surface.vertices), np.array(self.surface.faces)
        mesh = require("pyvista", "plot").PolyData.from_regular_faces(*arrays)
        mesh.point_data.update(self.point_data())
        return mesh

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the whole result to an ``.npz`` file that :func:`csplines.load` reads."""
        outlet("save")(self, path, overwrite)

    def export(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the mesh and the vertex values as ``.vtk``, ``.vtp`` or ``.gii``.

        nilearn and Workbench want two files: the mesh as ``.surf.gii``, values as ``.func.gii``.
        """
        outlet("export")(self, path, overwrite)


class SurfaceFunction(Result):
    """A piecewise polynomial on a surface. Call it with points ``(..., 3)`` of the surface.

    Attributes:
        coefficients: ``(T, count)`` its Bernstein coefficients, triangle by triangle.
    """

    def __init__(self, discretization: Discretization, coefficients: Array) -> None:
        super().__init__(discretization)
        self.coefficients = coefficients

    def __repr__(self) -> str:
        return f"{type(self).__name__}(on {self.surface!r}, {self.space.dim:,} unknowns)"

    def __call__(self, points: ArrayLike) -> Array:
        """Values ``(...)`` at points of the surface; InputError for a point that is not on it."""
        points = as_points(points)
        sites = self.discretization.locate(points.reshape(-1, 3))
        return sites.nodes.evaluate(self.coefficients).reshape(points.shape[:-1])

    def on_sphere(self, x: ArrayLike) -> Array:
        """Values ``(...)`` at points ``(..., 3)`` of the parameter sphere."""
        x = as_sphere_points(x)
        sites = self.discretization.locate_on_sphere(x.reshape(-1, 3))
        return sites.nodes.evaluate(self.coefficients).reshape(x.shape[:-1])

    def at_vertices(self) -> Array:
        """``(V,)`` values at ``surface.vertices``; NaN at a vertex that no face uses."""
        values = self.discretization.vertex_nodes.evaluate(self.coefficients)
        return np.where(self.surface.vertex_areas == 0, np.nan, values)

    def gradient(self, points: ArrayLike) -> Array:
        """The surface gradient ``(..., 3)`` at points of the surface."""
        points = as_points(points)
        sites = self.discretization.locate(points.reshape(-1, 3))
        return sites.gradient(self.coefficients).reshape(points.shape)

    def integral(self) -> float:
        """The integral over the surface."""
        return float(np.sum(self.discretization.load(1.0) * self.coefficients))

    def l2_error(
        self, exact: Any, *, coordinates: str = "surface", remove_mean: bool = False
    ) -> float:
        """The L²(M) norm of the difference to ``exact``, under the assembly rule.

        Args:
            exact: a function of points, another function object, or per-vertex values.
            coordinates: ``"sphere"`` if ``exact`` takes points of the parameter sphere.
            remove_mean: ignore a constant between the two.
        """
        problem = self.discretization
        misfit = Field("exact", exact, self.surface, coordinates).at(problem)
        misfit = misfit - problem.quadrature.nodes.evaluate(self.coefficients)
        if remove_mean:
            misfit -= problem.integrate(misfit) / problem.areas.sum()
        return float(np.sqrt(problem.integrate(misfit**2)))

    def h1_error(self, exact_gradient: Any, *, coordinates: str = "surface") -> float:
        """The H¹(M) seminorm of the difference to a function with the given gradient.

        Args:
            exact_gradient: from points ``(n, 3)`` to vectors ``(n, 3)``, whose normal part is
                ignored; or another function object.
            coordinates: ``"sphere"`` if points and gradient are those of the parameter sphere.
        """
        if isinstance(exact_gradient, SurfaceFunction):
            exact_gradient, coordinates = exact_gradient.gradient, "surface"
        sites = self.discretization.quadrature
        where = Field("exact_gradient", self, self.surface, coordinates).where(sites)
        exact = sample_vectors("exact_gradient", exact_gradient, where)
        misfit = sites.gradient_misfit(self.coefficients, exact, coordinates)
        return float(np.sqrt(self.discretization.integrate(misfit)))

    def sample(self) -> tuple[Array, Array, Array]:
        """Points ``(V, 3)``, faces ``(F, 3)`` and values ``(V,)``, for drawing."""
        return self.surface.vertices, self.surface.faces, self.at_vertices()

    def point_data(self) -> dict[str, Array]:
        return {"u": self.at_vertices()}

    def plot(self, **options: Any) -> Any:
        """Draw the function on its surface; see :func:`csplines.plotting.plot`."""
        return outlet("plot")(self, **options)


class EstimatedFunction(SurfaceFunction):
    """A function whose error is estimated when that is first asked for."""

    def __init__(self, problem: Discretization, coefficients: Array, estimate: Callable[[], float]):
        super().__init__(problem, coefficients)
        self._estimate = estimate

    @cached_property
    def error_estimate(self) -> float:
        """The estimated relative error in L²(M). With your own space it costs a second solve."""
        return float(self._estimate())


class Fit(EstimatedFunction):
    """The result of :func:`fit`. Its ``smoothing`` is the α that was given or chosen."""

    smoothing: float


class PoissonSolution(EstimatedFunction):
    """The solution of a Poisson problem, with the checks of step 5 of the paper's Algorithm 1.

    Attributes:
        multiplier: ν, the mean of the right-hand side under the assembly rule.
        residual: the projected residual, ‖Zᵀ(Kc − F + ν M_w c₁)‖ / ‖ZᵀF‖.
    """

    def __init__(
        self,
        discretization: Discretization,
        coefficients: Array,
        multiplier: float,
        residual: float,
        estimate: Callable[[], float],
    ) -> None:
        super().__init__(discretization, coefficients, estimate)
        self.multiplier, self.residual = multiplier, residual

    def _repr_html_(self) -> str:
        rows = [("multiplier", f"{self.multiplier:.1e}"), ("residual", f"{self.residual:.1e}")]
        rows.append(("error estimate", f"{self.error_estimate:.1e}"))
        return html_table(repr(self), ("check", "value"), rows)


def html_table(caption: str, header: tuple[str, ...], rows: list[Any]) -> str:
    """A small table for Jupyter."""
    head = "".join(f"<th>{cell}</th>" for cell in header)
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f"<table><caption>{escape(caption)}</caption><tr>{head}</tr>{body}</table>"

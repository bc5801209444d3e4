"""Comparing two shapes through their modes."""

import itertools
import warnings

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree

from csplines.core.smooth import SmoothSurface
from csplines.core.surface import Surface
from csplines.errors import AccuracyWarning, InputError
from csplines.numerics.arrays import Array
from csplines.results.modes import Modes


def _check_modes(*results: object) -> None:
    for result in results:
        if not isinstance(result, Modes):
            raise InputError(f"Pass the results of eigenmodes, not {result!r:.60}.")


def shape_distance(first: Modes, second: Modes, *, normalize: str = "area") -> float:
    """The Euclidean distance between two shapes' :meth:`Modes.shape_dna`.

    It is zero for shapes that differ by a motion, a reflection or a change of size.

    Raises:
        InputError: if the two have different numbers of modes.
    """
    _check_modes(first, second)
    if len(first.shape_dna()) != len(second.shape_dna()):
        raise InputError(
            f"The shapes have {len(first)} and {len(second)} modes. Compare equally many, as in "
            "shape_distance(first[:k], second[:k])."
        )
    return float(np.linalg.norm(first.shape_dna(normalize) - second.shape_dna(normalize)))


def align_modes(modes: Modes, reference: Modes, correspondence: ArrayLike | None = None) -> Modes:
    """Reorder ``modes`` and flip their signs, so that mode i resembles ``reference[i]``.

    Modes whose eigenvalues are equal to within their error estimates are also rotated among
    themselves. The values follow their modes, so they may no longer ascend.

    Args:
        modes: the modes to align; at least as many as the reference has.
        reference: the modes of another shape.
        correspondence: for each vertex of the reference, the vertex of the other surface that
            matches it. By default meshes with the same faces match vertex by vertex, smooth
            surfaces through their spheres, and others by nearest points, after centring,
            scaling and, where that fits better, turning their principal axes together.
    """
    _check_modes(modes, reference)
    if len(modes) < len(reference):
        raise InputError(
            f"{len(modes)} modes cannot match the reference's {len(reference)}. Pass "
            f"reference[:{len(modes)}], or compute more."
        )
    areas = reference.surface.vertex_areas
    theirs = np.nan_to_num(reference.at_vertices()) * areas[:, None]
    overlaps = theirs.T @ np.nan_to_num(_pulled_back(modes, reference.surface, correspondence))
    overlaps *= np.sqrt(modes.surface.area / reference.surface.area)

    # A multiple eigenvalue competes for the reference's modes as a whole.
    order = np.argsort(modes.values)
    values, errors = modes.values[order], modes.error_estimate[order]
    apart = np.diff(values) > abs(values[1:]) * (1e-9 + np.minimum(errors[1:] + errors[:-1], 1e-2))
    clusters = np.split(order, np.flatnonzero(apart) + 1)
    scores = np.empty_like(overlaps)
    for members in clusters:
        scores[:, members] = (overlaps[:, members] ** 2).sum(axis=1, keepdims=True)
    matches = linear_sum_assignment(scores, maximize=True)[1]
    mixing = np.zeros(overlaps.shape[::-1])
    for members in clusters:
        targets = np.flatnonzero(np.isin(matches, members))
        left, _, right = np.linalg.svd(overlaps[np.ix_(targets, members)].T, full_matrices=False)
        mixing[np.ix_(members, targets)] = left @ right
        matches[targets] = members[linear_sum_assignment((left @ right).T ** 2, maximize=True)[1]]
    likeness = np.median(np.diag(overlaps @ mixing))
    if likeness < 0.5:
        message = f"The modes match poorly (median overlap {likeness:.2f}). Pass a correspondence."
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return modes.with_unknowns(modes.unknowns @ mixing, matches)


def _pulled_back(modes: Modes, target: Surface, correspondence: ArrayLike | None) -> Array:
    """``(V, k)`` the modes at the places that correspond to the vertices of ``target``."""
    source = modes.surface
    if correspondence is not None:
        index = np.asarray(correspondence)
        fits = index.shape == (len(target.vertices),) and index.dtype.kind in "iu"
        if not fits or index.min() < 0 or index.max() >= len(source.vertices):
            raise InputError(
                f"correspondence must hold {len(target.vertices):,} vertex numbers from 0 to "
                f"{len(source.vertices) - 1}, one for each vertex of the reference."
            )
        return modes.at_vertices()[index]
    if (
        isinstance(source, SmoothSurface)
        and isinstance(target, SmoothSurface)
        and not (source.distorted or target.distorted)
    ):
        sites = modes.discretization.locate_on_sphere(target.mobius(target.sampling.vertices))
        return sites.nodes.evaluate(modes.space.expand(modes.unknowns))
    if len(source.vertices) == len(target.vertices) and np.array_equal(source.faces, target.faces):
        return modes.at_vertices()
    return modes.at_vertices()[_nearest(source, target)]


def _nearest(source: Surface, target: Surface) -> Array:
    (points, axes), (goals, goal_axes) = _standardized(source), _standardized(target)
    used = np.flatnonzero(source.vertex_areas)
    tree = KDTree(points[used])
    turns = [goal_axes * signs @ axes.T for signs in itertools.product((1, -1), repeat=3)]
    turns = [np.eye(3), *(turn for turn in turns if np.linalg.det(turn) > 0)]
    probes = goals[target.vertex_areas > 0][:: 1 + len(goals) // 2000]
    misfits = [tree.query(probes @ turn)[0].mean() for turn in turns]
    misfits[0] /= 2  # keep the given pose unless another is clearly better
    return used[tree.query(goals @ turns[np.argmin(misfits)])[1]]


def _standardized(surface: Surface) -> tuple[Array, Array]:
    """The vertices, centred and at unit area, and their principal axes."""
    weights = surface.vertex_areas / surface.area
    points = np.nan_to_num(surface.vertices)
    points = (points - weights @ points) / np.sqrt(surface.area)
    return points, np.linalg.eigh((points.T * weights) @ points)[1]

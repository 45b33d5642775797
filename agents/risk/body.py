"""A shape whose pose is a normal distribution."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.errors import InputError
from ...core.geometry import outlines
from ...core.messages import Array
from .contact import factor
from .motion import shift_forward

if TYPE_CHECKING:
    from shapely import MultiPolygon, Polygon


class Body:
    """`polygon`, given in the body's own frame (x forward, y left), at an uncertain pose.

    `pose` is the mean (x, y, heading) in m and rad, and `cov` its 3 x 3 covariance, which may be singular. The polygon
    may be concave, have holes, or be a shapely `MultiPolygon`.
    """

    size: tuple[float, float] | None = None  # length and width, if the shape is a box about the pose

    def __init__(self, pose: ArrayLike, cov: ArrayLike, polygon: "Polygon | MultiPolygon") -> None:
        self._place(pose, cov)
        self.pieces = _convex_pieces(polygon)

    @classmethod
    def box(cls, pose: ArrayLike, cov: ArrayLike, size: ArrayLike) -> "Body":
        """A rectangle of `size` (length, width), with `pose` at its centre."""
        length, width = _numbers("size", size, (2,)).tolist()
        if min(length, width) <= 0:
            raise InputError(f"Body: size must be positive, not {(length, width)}")
        body = cls.__new__(cls)
        body._place(pose, cov)
        body.size = length, width
        return body

    @classmethod
    def from_rear_axle(cls, pose: ArrayLike, cov: ArrayLike, size: ArrayLike, rear_axle: float) -> "Body":
        """A rectangle whose `pose` and `cov` are those of its rear axle, `rear_axle` metres behind the centre."""
        axle = cls.box(pose, cov, size)
        ahead = float(_numbers("rear_axle", rear_axle, ()))
        return cls.box(*shift_forward(tuple(axle.pose), axle.cov, ahead), size)

    @cached_property
    def pieces(self) -> list[Array]:
        """Convex parts that make up the shape, each an n x 2 array of corners in anticlockwise order."""
        assert self.size is not None
        return [outlines(0.0, 0.0, 0.0, *self.size)]

    @cached_property
    def numbers(self) -> Array:
        """A box for kernels, in five rows: its pose, its factor, and its length and width."""
        assert self.size is not None
        return np.concatenate([self.pose[None], self.factor, [(*self.size, 0.0)]])

    def _place(self, pose: ArrayLike, cov: ArrayLike) -> None:
        self.pose, self.cov = _numbers("pose", pose, (3,)), _numbers("cov", cov, (3, 3))
        self.factor = factor(self.cov)
        # Only a symmetric matrix with no negative variance in any direction can be rebuilt from its factor.
        if np.abs(self.factor @ self.factor.T - self.cov).max() > 1e-6 * np.abs(self.cov).max():
            raise InputError(f"Body: cov must be symmetric and positive semi-definite, not {self.cov.tolist()}")


def overlap_density(first: Body, second: Body) -> float:
    """Eq. 6 to 10: how densely two bodies' poses coincide, whatever their shapes. In 1/(m² rad): not a probability."""
    cov, apart = first.cov + second.cov, second.pose - first.pose
    apart[2] = math.remainder(apart[2], math.tau)
    if np.linalg.matrix_rank(cov) < 3:
        raise InputError("overlap_density: the two covariances add up to a singular one, which has no density")
    return math.exp(-apart @ np.linalg.solve(cov, apart) / 2) / math.sqrt(np.linalg.det(math.tau * cov))


def _numbers(name: str, values: Any, shape: tuple[int, ...]) -> Array:
    try:
        array = np.array(values, float, order="C")
        if array.shape == shape and np.isfinite(array).all():
            return array
    except (TypeError, ValueError):
        pass
    wanted = f"{' x '.join(map(str, shape))} finite numbers" if shape else "a finite number"
    raise InputError(f"Body: {name} must be {wanted}, not {values!r}")


def _convex_pieces(shape: "Polygon | MultiPolygon") -> list[Array]:
    import shapely

    if not isinstance(shape, shapely.Polygon | shapely.MultiPolygon):
        raise InputError(f"Body: polygon must be a shapely Polygon or MultiPolygon, not {type(shape).__name__}")
    if shape.is_empty or not shape.is_valid:
        raise InputError(f"Body: polygon is {'empty' if shape.is_empty else shapely.is_valid_reason(shape)}")
    pieces = []
    for part in shapely.get_parts(shape):
        convex = math.isclose(part.area, part.convex_hull.area, rel_tol=1e-12)
        pieces += [part.convex_hull] if convex else list(shapely.constrained_delaunay_triangles(part).geoms)
    return [shapely.get_coordinates(piece.exterior)[:-1] for piece in shapely.orient_polygons(pieces)]

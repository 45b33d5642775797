"""The two things that a world is made of, both in the map frame with z up."""

from typing import Annotated, Any

import numpy as np

from ...core.messages import Array, record

SOLID = record("radius depth vx vy", centre=(np.float64, 3), axes=(np.float64, (3, 3)), seed=np.int64, body=np.int64)
"""A box that may lean: `centre` plus or minus each row of `axes`, all within `radius`. A ray goes `depth` metres into
it on average, as into leaves or through glass; `seed` keeps those draws its own. `body` is the id of
the one that it is part of."""
Solids = Annotated[Array, SOLID]
SolidRow = Annotated[Any, SOLID]

FACET = record("radius", centre=(np.float64, 3), corners=(np.float64, (4, 3)))
"""A flat piece of ground, with its corners anticlockwise from above. A triangle repeats its first."""
Facets = Annotated[Array, FACET]

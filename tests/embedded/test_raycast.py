"""The ray caster against Embree, on the same triangles."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import play, scenario, shipped_suite

from closecall.core.specs import Sensors
from closecall.sim.embedded import EmbeddedSimulator
from closecall.sim.traffic.opening import set_up
from closecall.sim.world.raycast import DEPTH_DRAWS, Fan, Pose, cast
from closecall.sim.world.world import World, view_of

rtcore_scene = pytest.importorskip("embreex.rtcore_scene")
mesh_construction = pytest.importorskip("embreex.mesh_construction")

SIGNS = np.array([[(k >> axis & 1) * 2 - 1 for axis in range(3)] for k in range(8)])
FACES = np.array([(0, 1, 3, 2), (4, 5, 7, 6), (0, 1, 5, 4), (2, 3, 7, 6), (0, 2, 6, 4), (1, 3, 7, 5)])


def embree(view, origin, directions):
    """How many lengths of its direction each ray goes."""
    solids = np.concatenate([view.moving, view.scenery])
    boxes = (solids["centre"][:, None] + SIGNS @ solids["axes"])[:, FACES].reshape(-1, 4, 3)
    quads = np.concatenate([boxes, view.ground["corners"]]) - origin
    scene = rtcore_scene.EmbreeScene()
    mesh_construction.TriangleMesh(scene, quads[:, [(0, 1, 2), (0, 2, 3)]].reshape(-1, 3, 3).astype(np.float32))
    found = scene.run(np.zeros(directions.shape, np.float32), directions.astype(np.float32), output=1)
    return np.where(found["primID"] >= 0, found["tfar"], np.inf)


@pytest.mark.parametrize("index", range(24))
def test_random_fans_in_random_worlds_hit_what_embree_hits(index):
    rng, case = np.random.default_rng(index), shipped_suite("threats", seed=7)[index].scenario
    script = play(case)
    world, bodies = World(set_up(case)), script.bodies(30)
    ego = bodies[0]
    view = view_of(world.around(ego["s"], 150.0), bodies, 150.0)
    origin = np.array(
        [ego["x"], ego["y"], np.interp(ego["s"], np.arange(len(script.road.line)), script.road.line["z"]) + 1.9]
    )
    axes = Rotation.from_euler("ZYX", [rng.uniform(-3, 3), *rng.uniform(-0.15, 0.15, 2)]).as_matrix().T
    shares = np.sort(rng.random(500)) * (1.0 if index % 2 else 0.3)
    elevations = np.radians(np.linspace(20, -30, 24))
    cos, sin, slopes = np.cos(math.tau * shares), np.sin(math.tau * shares), np.tan(elevations)[:, None].repeat(500, 1)
    solid = np.zeros(DEPTH_DRAWS + 500, np.float32)  # no ray goes into leaves or glass
    singles = (array.astype(np.float32) for array in (cos, sin, slopes))
    fan = Fan(shares, *singles, np.sin(elevations), np.sin(elevations), 100.0, solid)
    ours, hit = np.empty(slopes.shape, np.float32), np.empty(slopes.shape, np.int32)
    cast(view, Pose(*map(tuple, (origin, *axes))), fan, 0, ours, hit)

    directions = np.stack(np.broadcast_arrays(cos, sin, slopes), axis=-1).reshape(-1, 3) @ axes
    ours, theirs = np.minimum(ours.ravel(), 80.0), np.minimum(embree(view, origin, directions), 80.0)
    assert (theirs < 80).mean() > 0.3
    assert np.mean(np.abs(ours - theirs) > 0.002 + 0.002 * theirs) < 0.003  # rays that graze an edge or the ground


def test_a_sag_brings_the_furthest_ring_in_to_where_the_parabola_says():
    sag = {"vertical_curves": [{"start": 100, "to": 0.1, "radius": 1000}]}
    exact = Sensors(noise_scale=0.0, lidar={"dropout": 0.0})
    cloud = EmbeddedSimulator().reset(scenario(road=sag), exact, 0).observation.lidar
    ahead = cloud[(cloud[:, 0] > 0) & (np.abs(cloud[:, 1]) < 0.01)]
    assert len(ahead) >= 15 and ahead[:, 2] == pytest.approx(ahead[:, 0] ** 2 / 2000, abs=0.03)

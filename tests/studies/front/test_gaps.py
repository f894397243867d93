"""Where the next point goes, on fronts that are known in closed form."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial.distance import cdist

from factsopf.studies.front.planning_gaps import next_cap, next_mix
from factsopf.studies.front.ray_gaps import next_rays


def filled(ends, excess, count):
    """`excess` is 0 on the front, and falls as any term rises."""
    points, meetings = list(np.array(ends, float)), []
    while rays := next_rays(np.array(points), meetings, count - len(points)):
        for ray in rays:
            origin, direction = np.array(ray)
            reach = brentq(lambda t, o=origin, d=direction: excess(o + t * d), 0, 10)
            points.append(origin + reach * direction)
            meetings.append(ray.meeting(points[-1]))
    return np.array(points)


def test_the_first_point_is_the_knee_whatever_the_units():
    scale = np.array([3e3, 12.0])
    points = filled([[1e-6, 1], [1, 1e-6]] * scale, lambda z: 1e-6 - (z / scale).prod(), 3)
    assert points[2] / scale == pytest.approx([1e-3, 1e-3])


def test_a_straight_front_is_divided_evenly():
    points = filled([[0, 1], [1, 0]], lambda z: 1 - z.sum(), 9)
    assert np.sort(points[:, 0]) == pytest.approx(np.linspace(0, 1, 9))


def test_a_concave_front_is_covered_too():
    points = filled([[0, 1], [1, 0]], lambda z: 1 - np.hypot(*z), 15)
    boxes = np.abs(np.diff(points[points[:, 0].argsort()], axis=0)).prod(axis=1)
    assert len(boxes) == 14 and boxes.max() < 4.5 * boxes.min()  # a split leaves about a quarter


def test_three_terms_leave_no_large_hole():
    ends = 1 - np.eye(3)
    first = next_rays(ends, [], 15)
    assert [np.argmax(ray.origin) for ray in first] == [2, 1, 0]  # each leaves one term open
    middles = [[0.5, 0.5, 1], [0.5, 1, 0.5], [1, 0.5, 0.5]]
    points, meetings = (
        [*ends, *np.array(middles)],
        list(map(type(first[0]).meeting, first, middles)),
    )
    while rays := next_rays(np.array(points), meetings, 30 - len(points)):
        for origin, direction in map(np.array, rays):  # onto the plane through the ends
            points.append(origin + (2 - origin.sum()) / direction.sum() * direction)
            meetings.append(points[-1])
    everywhere = np.random.default_rng(0).dirichlet([1, 1, 1], 500) @ ends
    assert len(points) == 30
    assert cdist(everywhere, points).min(axis=1).max() < 0.25  # with six points it is 0.41


def test_terms_that_do_not_compete_get_no_ray_and_a_constant_one_has_no_say():
    assert next_rays(np.array([[800.0, 9.0], [800.0, 9.0 + 1e-9]]), [], 5) == []
    (ray,) = next_rays(np.array([[0.0, 1, 5], [1, 0, 5], [0, 1, 5]]), [], 5)
    assert ray.meeting(np.array([0.5, 0.5, 5]))[:2] == pytest.approx([0.5, 0.5])


def test_a_ray_that_gave_nothing_is_not_repeated():
    ends = np.array([[0.0, 1], [1, 0]])
    (ray,) = next_rays(ends, [], 5)
    assert (again := next_rays(ends, [ray.meeting(None)], 5)) and ray not in again


@pytest.mark.parametrize(("terms", "count", "gap"), [(2, 9, 0.006), (3, 25, 0.03)])
def test_weights_close_in_on_a_ball(terms, count, gap):
    def best(mix):
        return 1 - mix / np.linalg.norm(mix)

    tried = list(np.maximum(np.eye(terms), 1e-5))
    while len(tried) < count:
        tried.append(next_mix(np.array(tried), np.array([*map(best, tried)]), np.zeros(terms)))
    mixes = np.random.default_rng(0).dirichlet(np.ones(terms), 300)
    reached = (mixes @ np.transpose([*map(best, tried)])).min(axis=1)
    assert max(reached - [mix @ best(mix) for mix in mixes]) < gap


def test_weights_stop_where_nothing_lies_below_the_chord():
    tried, reached = np.array([[1, 1e-5], [1e-5, 1], [1, 1]]), np.array([[0.0, 1], [1, 0], [0, 1]])
    assert next_mix(tried, reached, np.zeros(2)) is None


def test_caps_go_where_the_cost_falls():
    costs = {0.0: 1.0, 1.0: 0.0}
    for _ in range(6):
        cap = next_cap(costs)
        costs[cap] = max(1 - cap / 0.05, 0.0)
    assert sum(0 < cap < 0.07 for cap in costs) == 3
    assert next_cap({0.0: 1.0, 1.0: 1.0}) is None

import numpy as np
import pytest
from truth import BOARD, TETRA, true_delays

from geotde_ros import MicArray
from geotde_ros.geometry.mapping import Mapping

PAPER = np.array([[2.0, 2.1, 1.83], [1.8, 2.1, 1.83], [1.9, 2.2, 1.97], [1.9, 2.0, 1.97]])


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("extra", [0, 1, 4])
def test_every_source_is_recovered_and_every_point_gives_the_delays_back(dimensions, extra):
    rng = np.random.default_rng([dimensions, extra])
    for _ in range(150):
        size, origin = 10 ** rng.uniform(-1.3, 0.5), rng.normal(0, 50, dimensions)
        microphones = origin + rng.normal(0, size, (dimensions + 1 + extra, dimensions))
        source = origin + rng.normal(0, size * 10 ** rng.uniform(-0.5, 1.7), dimensions)
        array, delays = MicArray(microphones), true_delays(microphones, source)
        np.testing.assert_allclose(array.delays(source), delays, atol=1e-13)
        points = array.locate(delays)
        assert 1 <= len(points) <= (1 if extra else 2)
        nearest = min(np.linalg.norm(point - source) for point in points)
        assert nearest < 1e-3 * np.linalg.norm(source - origin)
        for point in points:
            np.testing.assert_allclose(true_delays(microphones, point), delays, atol=1e-8 * size)


def test_arbitrary_delays_give_only_genuine_sources():
    array, counts = MicArray(PAPER), set()
    for delays in np.random.default_rng(0).uniform(-0.22, 0.22, (1500, 3)) / 343:
        points = array.locate(delays)
        counts.add(len(points))
        for point in points:
            np.testing.assert_allclose(true_delays(PAPER, point), delays, atol=1e-10)
    assert counts == {0, 1, 2}


def test_a_positive_discriminant_need_not_have_a_source():
    paths = np.array([-0.16661286, -0.13747665, -0.18735533])
    assert Mapping(PAPER).discriminant(paths) > 0
    assert MicArray(PAPER).locate(paths / 343) == []


def test_twins_are_both_returned_the_farther_first():
    points = MicArray(PAPER).locate(np.array([0.12576242, 0.19871413, 0.11516579]) / 343)
    expected = [[2.41977, 1.71540, 1.32095], [2.24772, 1.82970, 1.50477]]
    np.testing.assert_allclose(points, expected, atol=1e-4)


@pytest.mark.parametrize("source", [[0, 0, 0], TETRA[0], TETRA[2], [3000, -2000, 1000]], ids=str)
def test_the_centre_a_microphone_and_the_far_distance(source):
    [point, *_] = MicArray(TETRA).locate(true_delays(TETRA, source))
    assert np.linalg.norm(point - source) <= 1e-6 + 1e-3 * np.linalg.norm(source)


def test_the_first_four_microphones_may_be_coplanar():
    microphones, source = np.vstack([BOARD, [0, 0, 0.04]]), [0.5, -0.2, -0.3]
    [point] = MicArray(microphones).locate(true_delays(microphones, source))
    np.testing.assert_allclose(point, source, atol=1e-6)


def test_delays_that_disagree_have_no_source_but_within_a_tolerance():
    microphones = np.vstack([TETRA, [0.05, 0.05, 0.2]])
    delays = true_delays(microphones, [0.4, 0.3, 0.1]) + np.array([0, 0, 0, 1e-6])
    assert MicArray(microphones).locate(delays) == []
    [point] = MicArray(microphones).locate(delays, tolerance=1e-5)
    np.testing.assert_allclose(point, [0.4, 0.3, 0.1], atol=0.05)


def test_a_planar_array_returns_both_mirror_images():
    points = MicArray(BOARD).locate(true_delays(BOARD, [0.5, 0.2, 0.3]))
    np.testing.assert_allclose(
        sorted(map(tuple, np.round(points, 5))), [[0.5, 0.2, -0.3], [0.5, 0.2, 0.3]]
    )


@pytest.mark.parametrize(
    ("positions", "cause"),
    [
        (TETRA[[0, 1, 2, 1]], "1 and 3 .* coincident"),
        (TETRA[:1], "at least 2"),
        (TETRA * 1000, "millimetres"),
        (TETRA.T, "shape"),
        (TETRA * [[1], [np.nan], [1], [1]], "microphone 1 is not finite"),
        ([[0, 0, 0], [1, 0], [0, 1, 0]], "rows of numbers"),
        (np.random.default_rng(0).random((65, 3)), "at most 64"),
    ],
)
def test_a_bad_array_names_the_cause(positions, cause):
    with pytest.raises(ValueError, match=cause):
        MicArray(positions)


def test_bad_arguments_name_the_cause():
    array = MicArray(TETRA)
    for call, cause in [
        (lambda: MicArray(TETRA, speed_of_sound=0), "speed_of_sound"),
        (lambda: array.locate([0, 0]), "3 numbers"),
        (lambda: array.locate([0, 0, np.inf]), "finite"),
        (lambda: array.delays("here"), "3 numbers"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()

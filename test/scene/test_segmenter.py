import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from lin_dbscan_ros import Cloud, InputError, Params, Segmenter, lin_dbscan
from lin_dbscan_ros.offline.reading.sources import open_source
from lin_dbscan_ros.offline.simulation import FLOOR, simulate
from lin_dbscan_ros.params.files import presets


@pytest.fixture(scope="module")
def room():
    return next(iter(simulate(seed=3, resolution=(320, 240))))


@pytest.fixture(scope="module")
def image(room):
    return room.cloud.xyz().reshape(240, 320, 3)


def segment(xyz, preset="kinect"):
    return Segmenter(Params.load(preset)).segment(xyz)


def test_the_paper_preset_is_the_algorithm_alone(image):
    result = segment(image, "paper")
    assert np.array_equal(result.labels, lin_dbscan(image.reshape(-1, 3), 0.05))
    assert np.array_equal(result.ids(), result.labels + 1)


def test_the_floor_joins_everything_unless_it_is_removed(room):
    def objects_in_largest(preset):
        result = segment(room.cloud, preset)
        return set(room.truth[result.labels == result.clusters.points.argmax()])

    assert len(objects_in_largest("paper") - {FLOOR}) > 3
    assert len(objects_in_largest("kinect") - {FLOOR}) == 1


@pytest.mark.parametrize("preset", presets())
def test_labels_count_from_zero_in_order_of_first_point_and_match_the_clusters(image, preset):
    result = segment(image, preset)
    labels, firsts, counts = np.unique(result.labels, return_index=True, return_counts=True)
    assert result.labels.dtype == np.int32
    assert labels.tolist() == list(range(-1, len(result.clusters)))
    assert (np.diff(firsts[1:]) > 0).all()
    assert counts[1:].tolist() == [cluster.points for cluster in result.clusters]
    assert result.ids()[firsts].tolist() == [0] + [cluster.id for cluster in result.clusters]


@pytest.mark.parametrize("preset", presets())
@pytest.mark.parametrize("no_reading", [0.0, np.inf, -np.inf])
def test_every_way_to_say_no_reading_gives_the_same_labels(image, preset, no_reading):
    clean, other = segment(image, preset), segment(np.nan_to_num(image, nan=no_reading), preset)
    assert np.array_equal(other.valid, clean.valid)
    assert np.array_equal(other.labels, clean.labels)


@pytest.mark.parametrize("preset", presets())
@pytest.mark.parametrize(
    "xyz",
    [[], np.zeros((0, 0, 3)), np.zeros((5, 0, 3)), np.full((4, 4, 3), np.nan), np.zeros((9, 1, 3))],
    ids=["list", "no rows", "no columns", "all NaN", "all zero"],
)
def test_a_frame_with_no_reading_has_no_clusters(xyz, preset):
    result = segment(xyz, preset)
    assert len(result.clusters) == len(result.people) == len(result.obstacles()) == 0
    assert not result.ids().any()


@pytest.mark.parametrize("preset", presets())
def test_wild_numbers_give_finite_figures_and_no_warning(preset, recwarn):
    rng = np.random.default_rng(0)
    values = [0, 1e-45, 1e-20, 0.5, 1, -1, 1e10, 1e30, -3e38, 1e300, np.nan, np.inf]
    segmenter = Segmenter(
        Params.load(preset).updated({"crop.enabled": False, "min_cluster_size": 1})
    )
    for shape in [(1, 1), (2, 2), (1, 50), (3, 40), (30, 30)] * 3:
        clusters = segmenter.segment(rng.choice(values, (*shape, 3))).clusters
        assert np.isfinite([clusters.center, clusters.size, clusters.velocity]).all()
    assert not recwarn.list


def test_an_x_forward_cloud_gives_the_same_objects_and_heights_as_an_optical_one(image):
    optical, forward = segment(image), segment(image[..., [2, 0, 1]] * np.float32([1, -1, -1]))
    assert forward.ground.state == optical.ground.state == "found"
    assert (forward.labels == optical.labels).mean() > 0.99
    assert forward.clusters.size[:, 2] == pytest.approx(optical.clusters.size[:, 2], abs=0.02)


def test_float64_map_coordinates_are_not_rounded_on_the_even_grid():
    points = np.array([[0, 0, 0], [0, 0.04, 0], [0, 0.2, 0]]) + np.array([5e5, 5.4e6, 10.01])
    result = segment(points, "paper")
    assert result.labels.tolist() == [0, 0, 1]
    assert result.clusters[0].size == pytest.approx([0.04, 0, 0], abs=1e-6)


def test_a_result_is_untouched_by_later_frames_and_the_input_by_anything(image):
    segmenter, before = Segmenter(), image.copy()
    first = segmenter.segment(image)
    arrays = [first.xyz[2], first.valid, first.kept, first.labels[5:], first.ground.mask]
    copies = [array.copy() for array in arrays]
    del first
    for _ in range(3):
        segmenter.segment(image[::-1] * 2)
    assert all(np.array_equal(a, b, equal_nan=True) for a, b in zip(arrays, copies))
    assert np.array_equal(image, before, equal_nan=True)


def test_new_parameters_hold_from_the_next_frame(image):
    segmenter = Segmenter()
    segmenter.segment(image)
    segmenter.params = Params.load("paper")
    assert np.array_equal(segmenter.segment(image).labels, segment(image, "paper").labels)


def test_obstacles_are_one_point_of_each_clustered_cell(image):
    result = segment(image)
    cells = np.floor(result.xyz.T / np.float32(0.05))
    expected = np.unique(cells[result.labels >= 0], axis=0)
    assert len(result.obstacles()) == len(expected)
    assert np.array_equal(np.unique(cells[result.obstacles()], axis=0), expected)


@pytest.mark.parametrize(
    ("xyz", "reason"),
    [
        (np.zeros((5, 2)), r"shape \(n, 3\) or \(h, w, 3\), not \(5, 2\)"),
        ([["a", "b", "c"]], "real numbers"),
        ([[1, 2, 3], [1, 2]], "xyz must"),
        (np.broadcast_to(np.float32(1), (10**9, 3)), "the limit is 50,000,000"),
    ],
)
def test_what_is_no_cloud_is_refused_with_the_reason(xyz, reason):
    with pytest.raises(InputError, match=reason):
        segment(xyz)


def test_five_people_stand_apart_from_the_floor_and_from_a_whole_wall(data):
    (frame,) = open_source(data / "kinect" / "five_people.pcd")
    result = segment(frame.cloud)
    labels = result.labels.reshape(480, 640)
    # Model-labelled pixels, as (row, column).
    people = {labels[200, column] for column in (80, 190, 335, 420, 540)}
    wall = {labels[pixel] for pixel in [(100, 260), (200, 260), (90, 380), (90, 470)]}
    assert len(result.clusters) < 40
    assert len(wall) == 1
    assert len(people) >= 3
    assert not (people | wall) & {-1}
    assert not people & wall
    assert (labels[400:470, 250:290] == -1).all()


def test_after_the_warm_up_no_frame_or_parameter_compiles_a_kernel():
    script = """
        import gc
        import numpy as np
        from numba.core.dispatcher import Dispatcher
        from lin_dbscan_ros import Params, Segmenter
        from lin_dbscan_ros.offline.simulation import simulate
        from lin_dbscan_ros.params import DECLARATIONS
        from lin_dbscan_ros.params.files import presets
        from lin_dbscan_ros.messages.warm_up import warm_up

        def compiled():
            kernels = [each for each in gc.get_objects() if isinstance(each, Dispatcher)]
            return {(each.__name__, signature) for each in kernels for signature in each.signatures}

        images = [f.cloud.xyz().reshape(120, 160, 3) for f in simulate(0, 2, resolution=(160, 120))]
        wild = np.random.default_rng(0).normal(size=(3000, 3)) * np.logspace(-1, 30, 3000)[:, None]
        frames = [*images, images[0].astype(">f8") * 1.1, images[1][0], wild, [[1, 2, 3]], []]
        changes = [{}, {"gamma": 0.001}, {"min_pts": 3}, {"crop.box_max": (9, 9, 9)}]
        for name, declared in DECLARATIONS.items():
            flipped = (False, True) if isinstance(declared.default, bool) else ()
            changes += [{name: value} for value in declared.choices or flipped]
        warm_up()
        before = compiled()
        for preset in map(Params.load, presets()):
            for change in changes:
                segmenter = Segmenter(preset.updated(change))
                for frame in frames:
                    segmenter.segment(frame).obstacles()
        print(sorted(compiled() - before, key=str))
    """
    command = [sys.executable, "-c", textwrap.dedent(script)]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.stdout.strip() == "[]", run.stderr


@pytest.mark.parametrize(("stamp_ns", "frame_id"), [(6 * 10**9, "rear"), (2 * 10**9, "front")])
def test_another_sensor_or_a_rewound_bag_starts_afresh(image, stamp_ns, frame_id):
    segmenter = Segmenter()
    segmenter.segment(Cloud.from_xyz(image, 5 * 10**9, "front"))
    other = next(simulate(seed=4, resolution=(160, 120), height=1.3)).cloud
    other = replace(other, stamp_ns=stamp_ns, frame_id=frame_id)
    assert np.array_equal(segmenter.segment(other).ids(), Segmenter().segment(other).ids())


@pytest.mark.parametrize("step", [12, 13, 16, 20, 32])
@pytest.mark.parametrize("padding", [0, 7])
def test_points_are_read_alike_however_they_are_spaced_in_memory(image, step, padding):
    row = 320 * step + padding
    spaced = np.ndarray(image.shape, np.float32, bytearray(240 * row + 1), 1, (row, step, 4))
    spaced[:] = image
    for view in (np.s_[:], np.s_[::-1, ::-1], np.s_[:1], np.s_[:, :1], np.s_[..., ::-1]):
        expected = image[view].reshape(-1, 3).T
        assert np.array_equal(segment(spaced[view], "paper").xyz, expected, equal_nan=True)


def test_sensors_whose_halves_run_in_threads_give_what_they_give_in_turn():
    films = [[each.cloud for each in simulate(seed, 3, resolution=(320, 240))] for seed in range(3)]
    in_turn, at_once = ([Segmenter() for _ in films] for _ in range(2))
    with ThreadPoolExecutor(len(films)) as pool:
        for clouds in zip(*films):
            jobs = [pool.submit(each.begin(cloud)) for each, cloud in zip(at_once, clouds)]
            for cloud, one, other, job in zip(clouds, in_turn, at_once, jobs):
                expected, result = one.segment(cloud), other.finish(job.result())
                assert result.ids().any() and np.array_equal(result.ids(), expected.ids())
                assert np.array_equal(result.obstacle_points(), expected.obstacle_points())

from lin_dbscan_ros.offline.scoring.evaluation.worst import Worst


def worst_of(frames, new_scene):
    worst = Worst(len(frames))
    for index, (kept, to_cluster, noise) in enumerate(frames):
        measures = {"frames": 1, "doubted": not kept, "to_cluster": to_cluster, "noise": noise}
        worst.offer(str(index), measures, bytes, new_scene)
    return [int(picture["name"]) for picture in worst.pictures()]


def test_one_bad_stretch_of_a_recording_does_not_hide_another():
    frames = [(100, 100, 0)] * 200
    frames[50:57] = [(100, 100, noise) for noise in (60, 70, 80, 90, 85, 75, 65)]
    frames[150] = (100, 100, 10)
    assert worst_of(frames, new_scene=False)[:2] == [53, 150]
    assert worst_of(frames, new_scene=True) == [53, 54, 52, 55, 51, 56]


def test_a_blind_frame_is_the_worst_and_a_bare_floor_is_no_fault():
    floor, noisy, blind = (100, 0, 0), (100, 100, 99), (0, 0, 0)
    assert worst_of([floor, noisy, blind], new_scene=False) == [2, 1, 0]

"""Many inputs: in this process, in several, and on a real Dask cluster on this machine."""

import os
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from offline.fleet.calls import die, refuse
from offline.recordings import Messages, segment, start_command, write_mcap

from lin_dbscan_ros.offline.fleet import Fleet, Job, run_jobs, workers

BAGS = ["a.mcap", "bad.mcap", "b.mcap", "cut.mcap"]
RESUME = ["a.mcap", "b.mcap", "--csv", "{name}.csv", "--resume", "done", "--json"]


def local_cluster(folder, workers):
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=workers,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        local_directory=folder,
        silence_logs=50,
        scheduler_kwargs={"allowed_failures": 0, "dashboard": False},
    )


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("dask"), workers=1) as cluster:
        yield cluster.scheduler_address


@pytest.fixture(params=["jobs", "scheduler"])
def where(request):
    return {request.param: 2 if request.param == "jobs" else request.getfixturevalue("address")}


@pytest.fixture
def bags(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, indices in [("a", range(30)), ("b", range(5, 25)), ("cut", range(6))]:
        write_mcap(tmp_path / f"{name}.mcap", Messages().clouds(indices))
    os.truncate("cut.mcap", 15_000)
    (tmp_path / "bad.mcap").write_text("not a bag")


def test_results_equal_the_serial_runs_and_a_bad_bag_spoils_no_other(tmp_path, bags, where, capsys):
    runs = []
    for folder, words in [("serial", []), ("fleet", [f"--{k}={v}" for k, v in where.items()])]:
        outputs = [f"--{kind}={folder}/{{name}}.{kind}" for kind in ("csv", "labels")]
        assert segment(*BAGS, "--json", *outputs, *words, params="kinect") == 2
        out, err = capsys.readouterr()
        assert "bad.mcap: it does not start as" in err and "cut.mcap: it is cut short" in err
        runs.append((out, {path.name: path.read_bytes() for path in (tmp_path / folder).iterdir()}))
    assert runs[0] == runs[1]
    assert {name.partition(".")[0] for name in runs[1][1]} == {"a", "b", "cut"}


def test_input_that_kills_its_worker_or_raises_spoils_no_other_result(where):
    calls = [die, partial(abs, -1), refuse, partial(int, "x")]
    jobs = [Job(f"input{number}", call) for number, call in enumerate(calls)]
    outcomes = list(run_jobs(jobs, Fleet(**where)))
    assert [outcome.result for outcome in outcomes] == [None, 1, None, None]
    assert outcomes[0].error.startswith("input0: its worker died")
    assert outcomes[2].error == "input2: it is bad"
    assert outcomes[3].error.startswith("input3: unexpected ValueError")


def test_input_whose_worker_was_killed_by_chance_is_tried_again(tmp_path, where):
    (outcome,) = run_jobs([Job("input", partial(die, tmp_path / "mark"))], Fleet(**where))
    assert outcome.result == "second try"


def test_cluster_with_no_workers_is_not_waited_for_for_ever(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "WORKER_SECONDS", 0.1)
    with local_cluster(tmp_path, workers=0) as cluster:
        (outcome,) = run_jobs([Job("input", int)], Fleet(scheduler=cluster.scheduler_address))
    assert "has had no worker" in outcome.error


def test_scheduler_that_goes_away_fails_what_is_left_in_one_line(tmp_path):
    with local_cluster(tmp_path, workers=0) as cluster, ThreadPoolExecutor() as background:
        fleet = Fleet(scheduler=cluster.scheduler_address)
        run = background.submit(list, run_jobs([Job("input", int)], fleet))
        while not (cluster.scheduler.tasks or run.done()):
            time.sleep(0.01)
        cluster.close()
        (outcome,) = run.result()
    assert "is gone" in outcome.error and "\n" not in outcome.error


def test_scheduler_that_does_not_answer_is_named(bags, capsys, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert segment("a.mcap", "--scheduler", address) == 2
    assert f"no Dask scheduler answers at {address}" in capsys.readouterr().err


def test_existing_output_fails_only_its_own_input(tmp_path, bags):
    (tmp_path / "a.csv").write_text("old")
    assert segment("a.mcap", "b.mcap", "--csv", "{name}.csv") == 2
    assert (tmp_path / "a.csv").read_text() == "old" and (tmp_path / "b.csv").exists()


def test_output_of_one_input_never_replaces_another_input(tmp_path, bags, capsys):
    (tmp_path / "b.mcap").rename("a_out.mcap")
    assert segment("a.mcap", "a_out.mcap", "--bag", "{name}_out.mcap", "--force") == 2
    assert "a_out.mcap is an input" in capsys.readouterr().err


def skipped(capsys):
    lines = capsys.readouterr().err.splitlines()
    return [line.split()[2] for line in lines if line.endswith("was done before")]


def test_rerun_skips_what_is_done_and_gives_the_same_lines_and_exit_code(bags, capsys):
    assert segment("cut.mcap", *RESUME) == 3
    first, written = capsys.readouterr().out, os.stat("a.csv").st_mtime_ns
    assert segment("cut.mcap", *RESUME) == 3
    assert (capsys.readouterr().out, os.stat("a.csv").st_mtime_ns) == (first, written)


@pytest.mark.parametrize(
    ("change", "words", "still_done"),
    [
        (lambda: None, [], ["a.mcap", "b.mcap"]),
        (lambda: None, ["-p", "crop.max_range:=1.5"], []),
        (lambda: None, ["--every", 2], []),
        (lambda: None, ["--labels", "{name}.npz"], []),
        (lambda: os.remove("a.csv"), [], ["b.mcap"]),
        (lambda: os.truncate("a.csv", 10), [], ["b.mcap"]),
        (lambda: os.replace("cut.mcap", "b.mcap"), [], ["a.mcap"]),
        (lambda: [os.truncate(each, 10) for each in os.scandir("done")], [], []),
    ],
    ids=["none", "parameter", "frames", "new output", "no output", "output", "input", "records"],
)
def test_rerun_skips_only_what_no_change_touches(bags, capsys, change, words, still_done):
    assert segment(*RESUME) == 0
    change()
    assert segment(*RESUME, *words, "--force") in (0, 3)
    assert skipped(capsys) == still_done


def test_failed_input_is_tried_again_by_a_rerun(tmp_path, bags, capsys):
    assert segment("bad.mcap", *RESUME) == 2
    write_mcap(tmp_path / "bad.mcap", Messages().clouds([0]))
    assert segment("bad.mcap", *RESUME) == 0
    assert skipped(capsys) == ["a.mcap", "b.mcap"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_workers_end_with_their_parent_and_leave_no_output(tmp_path, stop):
    bag = write_mcap(tmp_path / "a.mcap", Messages().clouds([0]) * 3000)
    os.link(bag, other := tmp_path / "b.mcap")
    out = tmp_path / "out"
    with start_command("segment", bag, other, "--jobs=2", f"--csv={out}/{{name}}") as process:
        deadline = time.monotonic() + 120
        while not list(out.glob(".partial*/*")):
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.01)
        process.send_signal(stop)
        _, err = process.communicate(timeout=120)  # The workers hold its pipes until they end.
    assert "Traceback" not in err and os.listdir(out) == []

"""An output appears whole or not at all, and never in the place of an input."""

import os

import pytest

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.writing.atomic import check_output, whole_file, whole_folder


@pytest.fixture
def old(tmp_path):
    (tmp_path / "out.csv").write_text("old")
    return tmp_path / "out.csv"


def test_file_appears_only_at_the_end_in_folders_that_are_made(tmp_path):
    path = tmp_path / "a/b/out.csv"
    with whole_file(path) as temporary:
        temporary.write_text("new")
        assert not path.exists()
    assert (path.read_text(), os.listdir(path.parent)) == ("new", ["out.csv"])


@pytest.mark.parametrize("fault", [KeyboardInterrupt, InputError])
def test_failure_leaves_the_old_file_and_nothing_else(old, fault):
    with pytest.raises(fault), whole_file(old, overwrite=True) as temporary:
        temporary.write_text("half")
        raise fault
    assert (old.read_text(), os.listdir(old.parent)) == ("old", ["out.csv"])


def test_file_that_appears_during_the_run_is_not_replaced(tmp_path):
    with pytest.raises(InputError, match="--force"), whole_file(tmp_path / "out") as temporary:
        temporary.write_text("ours")
        (tmp_path / "out").write_text("theirs")
    assert (tmp_path / "out").read_text() == "theirs"


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_input_is_not_replaced_through_a_link(old, link):
    link(old, alias := old.with_name("alias"))
    for output, source in [(old, old), (alias, old), (old, alias)]:
        with pytest.raises(InputError, match="is an input"):
            check_output(output, [source], overwrite=True)


def test_folder_that_holds_an_input_or_a_link_to_one_is_not_replaced(old):
    (links := old.parent / "links").mkdir()
    (links / "in.csv").symlink_to(old)
    for folder in (old.parent, links):
        with pytest.raises(InputError, match="holds an input"):
            check_output(folder, [links / "in.csv"], overwrite=True)


def test_output_that_is_a_link_replaces_what_it_points_to(old):
    (alias := old.with_name("alias")).symlink_to(old)
    with whole_file(alias, overwrite=True) as temporary:
        temporary.write_text("new")
    assert alias.is_symlink() and old.read_text() == "new"


def test_pipe_is_never_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="a device or a pipe"):
        check_output(tmp_path / "pipe", overwrite=True)


def test_folder_is_replaced_whole_unless_it_holds_other_files(old):
    (folder := old.parent / "frames").mkdir()
    (folder / "9.pcd").touch()
    with whole_folder(folder, [".pcd"], overwrite=True) as temporary:
        temporary.mkdir()
        (temporary / "0.pcd").touch()
    assert os.listdir(folder) == ["0.pcd"]
    old.rename(folder / old.name)
    refusal = pytest.raises(InputError, match=r"holds out\.csv, which would be lost")
    with refusal, whole_folder(folder, [".pcd"], overwrite=True):
        pass


def test_second_writer_of_a_file_leaves_the_work_of_the_first(old):
    with whole_file(old, overwrite=True) as first:
        first.write_text("first")
        with whole_file(old, overwrite=True) as second:
            second.write_text("second")
    assert old.read_text() == "first"

"""The files that other programs read: package.xml, the RViz layout and the Nav2 example."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

import lin_dbscan_ros
from lin_dbscan_ros.messages.outputs import OUTPUTS
from lin_dbscan_ros.ros.launching import plan

ROOT = Path(__file__).parents[1]
MANIFEST = ElementTree.parse(ROOT / "package.xml").getroot()
TYPES = {f"lin_dbscan/{output.name}": output.type for output in OUTPUTS}


def test_package_xml_has_the_librarys_version():
    assert MANIFEST.findtext("version") == lin_dbscan_ros.__version__


def test_package_xml_names_every_ros_package_that_the_node_and_launch_import():
    sources = [*ROOT.glob("lin_dbscan_ros/ros/**/*.py"), *ROOT.glob("launch/*.py")]
    importing = re.compile(r"^ *(?:from|import) (rcl\w+|launch\w*|\w+_msgs)\b", re.MULTILINE)
    used = {name for source in sources for name in importing.findall(source.read_text("utf-8"))}
    used |= {kind.partition("/")[0] for kind in TYPES.values()}
    assert used <= {each.text for each in MANIFEST.iter("exec_depend")}


def test_each_rviz_display_listens_to_an_output_of_its_own_type():
    layout = yaml.safe_load(Path(plan({"rviz": "true"}).rviz[1]).read_text())
    displays = [each for each in layout["Visualization Manager"]["Displays"] if "Topic" in each]
    kinds = {each["Topic"]["Value"]: each["Class"].partition("/")[2] for each in displays}
    assert {"lin_dbscan/labelled_points", "lin_dbscan/markers"} <= kinds.keys()
    named_otherwise = {"Polygon": "PolygonStamped"}  # Other displays have their message's name.
    kinds = {topic: named_otherwise.get(kind, kind) for topic, kind in kinds.items()}
    assert kinds == {topic: TYPES[topic].rpartition("/")[2] for topic in kinds}


@pytest.mark.parametrize("name", ["nav2.yaml", "nav2_humble.yaml"])
def test_a_nav2_example_takes_clouds_that_the_node_publishes_and_sets_the_node_up(name):
    file = ROOT / "config" / "examples" / name
    example = yaml.safe_load(file.read_text())
    layer = example["local_costmap"]["local_costmap"]["ros__parameters"]["depth_layer"]
    sources = [layer[name] for name in layer["observation_sources"].split()]
    sources += [example["collision_monitor"]["ros__parameters"]["objects"]]
    kinds = {TYPES[source["topic"].lstrip("/")] for source in sources}
    assert kinds == {"sensor_msgs/msg/PointCloud2"}
    wanted = plan({"params": str(file)}, "/robot")
    assert (wanted.parameters["fixed_frame"], wanted.warnings) == ("odom", [])


def test_the_example_of_three_sensors_loads():
    params = lin_dbscan_ros.Params.load(ROOT / "config" / "examples" / "three_sensors.yaml")
    models = [params.of_sensor(name).sensor.model for name in params.sensors]
    assert models == ["camera", "camera", "lidar"]

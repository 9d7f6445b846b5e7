"""Build the package, for colcon (ament_python) and for pip."""

from glob import glob

from setuptools import find_packages, setup

NAME = "lin_dbscan_ros"

TOOLS = [
    "laspy[lazrs]",
    "lz4",
    "matplotlib",
    "mcap",
    "open3d; platform_machine != 'aarch64'",
    "pillow",
    "rosbags>=0.11",
    "scipy",
    "zstandard",
]
# Every wheel is pinned to Jazzy: unpinned, the message wheels resolve to another distribution.
ROS = [
    "ros-rclpy[fastrtps]==7.1.*",
    "ros-ament-index-python==1.8.*",
    "ros-diagnostic-msgs==5.3.*",
    "ros-geometry-msgs==5.3.*",
    "ros-sensor-msgs==5.3.*",
    "ros-std-srvs==5.3.*",
    "ros-visualization-msgs==5.3.*",
]
# Apart from the other tools: it is large, and would replace a ROS distribution's NumPy 1.
RERUN = ["rerun-sdk>=0.23"]
TEST = [
    "dask[distributed]",
    "dbscan; platform_machine == 'x86_64'",
    "import-linter~=2.18",
    "mypy~=2.5.0",
    "psutil",
    "pypatchworkpp; platform_machine == 'x86_64'",
    "pypcd4",
    "pytest",
    "pytest-timeout",
    "ruff~=0.17.8",
    "scikit-learn",
    "setuptools>=70.1",
    "types-PyYAML",
]

setup(
    name=NAME,
    version="0.1.0",
    description="Labelled objects from every frame of a depth camera, with Lin-DBSCAN",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/config", glob("config/*.*")),
        (f"share/{NAME}/config/examples", glob("config/examples/*")),
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
    ],
    install_requires=["numpy>=1.21", "numba>=0.55", "PyYAML"],
    extras_require={
        "tools": TOOLS,
        "ros": ROS,
        "all": TOOLS + ROS,
        "rerun": RERUN,
        "test": TEST + RERUN,
    },
    zip_safe=False,
    entry_points={
        "console_scripts": [
            f"lin-dbscan = {NAME}.cli.main:main",
            f"lin_dbscan_node = {NAME}.ros.node:main",
        ]
    },
)

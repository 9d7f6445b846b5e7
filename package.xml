<?xml version="1.0"?>
<package format="3">
  <name>lin_dbscan_ros</name>
  <version>0.1.0</version>
  <description>Labelled objects from every frame of a depth camera, with Lin-DBSCAN</description>
  <maintainer email="maintainers@example.org">The lin_dbscan_ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>rclpy</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>

# A depth camera for Nav2, from Jazzy on. For Humble, take nav2_humble.yaml.
# Merge this into nav2_bringup's parameter file, and give the result to Nav2 and to our launch file.
# It is for bringup's robot, which has a lidar and a radius of 0.22 m: docs/nav2.md says what to
# change for yours. Heights are in metres above the floor.
lin_dbscan:
  ros__parameters:
    target_frame: base_footprint
    fixed_frame: odom                           # So that what slips under the view is remembered.

local_costmap:
  local_costmap:
    ros__parameters:
      plugins: [voxel_layer, depth_layer, inflation_layer]
      voxel_layer:                              # The lidar's, as in bringup.
        plugin: nav2_costmap_2d::VoxelLayer
      depth_layer:
        plugin: nav2_costmap_2d::VoxelLayer     # In 3-D, a ray over a low box does not erase it.
        origin_z: 0.0
        z_voxels: 16                            # The most that the layer holds.
        z_resolution: 0.125                     # So 2 m in all. A sensor above that clears nothing.
        min_obstacle_height: -0.3
        max_obstacle_height: 2.0
        observation_sources: objects free_space
        objects:
          topic: /lin_dbscan/obstacles
          data_type: PointCloud2
          marking: true
          clearing: false
          min_obstacle_height: -0.3             # The floor is gone, and edges lie at its height.
          max_obstacle_height: 1.6              # The robot's height. The default, 0, drops all.
          obstacle_max_range: 3.5
          expected_update_rate: 0.5             # Seconds. After that, the costmap is not current.
        free_space:
          topic: /lin_dbscan/clearing
          data_type: PointCloud2
          marking: false
          clearing: true
          min_obstacle_height: -10.0            # A ray counts wherever it ends.
          max_obstacle_height: 100.0
          raytrace_max_range: 4.5
          expected_update_rate: 0.5
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer

collision_monitor:
  ros__parameters:
    base_frame_id: base_footprint
    odom_frame_id: odom
    cmd_vel_in_topic: cmd_vel_smoothed
    cmd_vel_out_topic: cmd_vel
    polygons: [FootprintApproach, stop_zone, slow_zone]
    FootprintApproach:                          # Bringup's own zone, which a new list would drop.
      type: polygon
      action_type: approach
      footprint_topic: local_costmap/published_footprint
    stop_zone:                                  # Little wider than the robot, so that doors pass.
      type: polygon
      points: "[[0.6, 0.27], [0.6, -0.27], [0.0, -0.27], [0.0, 0.27]]"
      action_type: stop
      min_points: 1                             # Speckle is gone, and a chair leg has few points.
      sources_names: [objects]                  # Not the lidar.
    slow_zone:
      type: polygon
      points: "[[1.2, 0.35], [1.2, -0.35], [0.0, -0.35], [0.0, 0.35]]"
      action_type: slowdown
      slowdown_ratio: 0.4
      min_points: 1
      sources_names: [objects]
    observation_sources: [scan, objects]
    scan:                                       # The lidar, as in bringup.
      type: scan
      topic: scan
    objects:
      type: pointcloud
      topic: lin_dbscan/obstacles
      min_height: -0.3                          # The default would drop edges and low things.
      max_height: 1.6
      source_timeout: 0.5                       # Silence for this long stops the robot.

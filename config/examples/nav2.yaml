# Obstacles for Nav2, from Humble on. Merge these keys into your own Nav2 parameter file.
# docs/nav2.md says what to change for your robot. Heights are in metres above the floor.
local_costmap:
  local_costmap:
    ros__parameters:
      plugins: [depth_layer, inflation_layer]   # Keep your lidar's layer too, before these.
      depth_layer:
        plugin: nav2_costmap_2d::VoxelLayer     # In 3-D, a ray over a low box does not erase it.
        origin_z: 0.0
        z_resolution: 0.1
        z_voxels: 16                            # The most that the layer holds: up to 1.6 m.
        min_obstacle_height: -0.1
        max_obstacle_height: 1.6
        observation_sources: objects free_space
        objects:
          topic: /lin_dbscan/obstacles
          data_type: PointCloud2
          marking: true
          clearing: false
          min_obstacle_height: -0.1             # The floor is gone already, so low things count.
          max_obstacle_height: 1.6              # Its default is 0, which drops every point.
          obstacle_max_range: 3.5
          expected_update_rate: 0.5             # Seconds. After that, the costmap is not current.
        free_space:                             # Rays that end on the floor show where it is clear.
          topic: /lin_dbscan/labelled_points
          data_type: PointCloud2
          marking: false
          clearing: true
          min_obstacle_height: -1.0
          max_obstacle_height: 5.0
          raytrace_max_range: 4.0
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer

collision_monitor:
  ros__parameters:
    base_frame_id: base_footprint
    odom_frame_id: odom
    cmd_vel_in_topic: cmd_vel_smoothed
    cmd_vel_out_topic: cmd_vel
    source_timeout: 0.5       # From Jazzy on, silence for this long stops the robot.
    polygons: [stop_zone, slow_zone]
    stop_zone:
      type: circle
      radius: 0.6             # Beyond the camera's least range: it sees nothing nearer.
      action_type: stop
      min_points: 1           # Speckle is gone already, and a chair leg has few cells.
      max_points: 0           # The same, as Humble names it.
    slow_zone:
      type: circle
      radius: 1.0
      action_type: slowdown
      slowdown_ratio: 0.4
      min_points: 1
      max_points: 0
    observation_sources: [objects]
    objects:
      type: pointcloud
      topic: /lin_dbscan/obstacles
      min_height: -0.1
      max_height: 1.6         # The robot's height.

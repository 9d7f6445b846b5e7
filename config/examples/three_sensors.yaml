# Two cameras and a lidar in one node: docs/robot.md says how values are shared.
/**:
  ros__parameters:
    sensors: [front, rear, lidar]
    target_frame: base_footprint
    fixed_frame: odom              # All the sensors' objects are merged and tracked here.
    timeout: 1.0
    front:
      depth: /front/depth/image_rect_raw
    rear:
      depth: /rear/depth/image_rect_raw
      max_rate: 10.0               # The robot seldom reverses.
    lidar:
      preset: lidar
      points: /velodyne_points
      crop:
        max_range: 30.0

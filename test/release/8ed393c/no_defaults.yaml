# Written by lin-dbscan tune.
# With no true labels, the 4-distance knee at 0.04 gives at least 0.0115, and the clusters hardly change from 0.0384 to 0.233.
# gamma: 0.0906 (was 0.05)
#
# narrowest gap resolved: 0.181 along an axis; none under half of it
# smallest cluster kept: 201 points
/**:
  ros__parameters:
    gamma: 0.0906
    min_pts: 2
    min_cluster_size: 201
    up: -z
    target_frame: base_link
    fixed_frame: odom
    crop:
      enabled: false
      min_range: 0.25
      max_range: 15.0
      box_min:
      - -1.5
      - -2.5
      - -3.5
      box_max:
      - 1.5
      - 2.5
      - 3.5
      body_min:
      - -1.5
      - -2.5
      - -3.5
      body_max:
      - 1.5
      - 2.5
      - 3.5
    ground:
      enabled: false
      surface: terrain
      thickness: 0.015
      max_tilt: 41.25
      max_slope: 7.5
      sensor_height: 0.25
    sensor:
      model: lidar
      depth_step: 0.003375
      flying_angle: 4.5
      range_step: 0.015
      beam_angle: 1.875
      size_range: 0.75
    creases:
      enabled: true
      angle: 16.5
      min_size: 0.0225
      rejoin: true
    tracks:
      enabled: false
      memory: 1.125
      min_speed: 0.075
      max_speed: 2.25
    legs:
      enabled: true
      max_range: 3.75
      min_height: 0.825
      min_width: 0.06375
      min_travel: 0.3
    markers:
      boxes: false
      hulls: true
      ids: true
      velocities: true
      max_clusters: 1001

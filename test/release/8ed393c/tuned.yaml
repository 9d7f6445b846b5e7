# Written by lin-dbscan tune.
# Tried 25 sets of parameters for the best object_f1.
# object_f1 on 1 frame fitted: 1.0000 (was 1.0000)
# object_f1 on 1 frame held out: 1.0000 (was 1.0000)
# No change is better.
#
# range  narrowest gap resolved         smallest object kept
# 1 m    10 cm across, 10 cm deep       2.6 cm square (1 point)
# 2 m    10 cm across, 10 cm deep       unsure: points are 5.2 cm apart, too far to fill the cells
# 4 m    10 cm across, 10 cm deep       unsure: points are 10 cm apart, too far to fill the cells
# A gap under half of that is never resolved. One askew to the grid may need 1.7 times it.
/**:
  ros__parameters:
    gamma: 0.05
    min_pts: 1
    min_cluster_size: 1
    up: auto
    target_frame: ''
    fixed_frame: ''
    crop:
      enabled: false
      min_range: 0.0
      max_range: 20.0
      box_min:
      - -10000.0
      - -10000.0
      - -10000.0
      box_max:
      - 10000.0
      - 10000.0
      - 10000.0
      body_min:
      - 0.0
      - 0.0
      - 0.0
      body_max:
      - 0.0
      - 0.0
      - 0.0
    ground:
      enabled: false
      surface: floor
      thickness: 0.02
      max_tilt: 55.0
      max_slope: 10.0
      sensor_height: 0.0
    sensor:
      model: none
      depth_step: 0.0045
      flying_angle: 6.0
      range_step: 0.02
      beam_angle: 2.5
      size_range: 1.0
    creases:
      enabled: false
      angle: 22.0
      min_size: 0.03
      rejoin: false
    tracks:
      enabled: false
      memory: 1.5
      min_speed: 0.1
      max_speed: 3.0
    legs:
      enabled: false
      max_range: 5.0
      min_height: 1.1
      min_width: 0.085
      min_travel: 0.4
    markers:
      boxes: true
      hulls: false
      ids: false
      velocities: false
      max_clusters: 1000

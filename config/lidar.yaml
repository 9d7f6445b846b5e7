# A spinning lidar, z up.
/**:
  ros__parameters:
    gamma: 0.25
    min_cluster_size: 10
    up: +z
    crop:
      max_range: 300.0
    ground:
      thickness: 0.1
    sensor:
      model: lidar

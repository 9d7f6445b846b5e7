# Objects on a table, from about a metre away, for grasping.
/**:
  ros__parameters:
    gamma: 0.005
    min_cluster_size: 200
    crop:
      max_range: 2.0
    ground:
      surface: table
      thickness: 0.008
    creases:
      enabled: true

# Lin-DBSCAN as published: no stage before or after it.
/**:
  ros__parameters:
    gamma: 0.05
    min_pts: 1
    min_cluster_size: 1
    crop:
      enabled: false
    ground:
      enabled: false
    drops:
      enabled: false
    sensor:
      model: none
    walls:
      enabled: false
    shapes:
      heads: false
    creases:
      enabled: false
    tracks:
      enabled: false
    legs:
      enabled: false

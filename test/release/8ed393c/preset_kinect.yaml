# A depth camera on a mobile robot. These are the defaults: docs/parameters.md has the rest.
/**:
  ros__parameters:
    gamma: 0.05              # Gaps over 10 cm part objects; a coat's folds do not.
    min_pts: 1               # More would wear away thin and far things.
    min_cluster_size: 200    # A patch 2.7 cm square at 640×480, at any range. Smaller is speckle.
    crop:
      max_range: 20.0        # Beyond the reach of depth cameras, so only stray points go.
    ground:
      enabled: true          # Or the floor joins all that stands on it.
    sensor:
      model: camera
      depth_step: 0.0045     # A Kinect's depth moves in steps of about 0.003·z²: half as much again.
      flying_angle: 6.0      # Depth cameras seldom see a real surface this close to edge-on.
      size_range: 1.0        # Nearer things get more pixels, but so does their speckle.
    creases:
      enabled: false         # To steer, one box around touching things is enough.
    tracks:
      enabled: true
    legs:
      enabled: false

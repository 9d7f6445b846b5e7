# Objects on a table, from about a metre away, for grasping.
/**:
  ros__parameters:
    gamma: 0.005             # Three pixels at 0.8 m. Gaps over 1 cm part objects; creases do the rest.
    min_cluster_size: 200    # A patch 2.7 cm square at 640×480. Smaller is speckle.
    crop:
      max_range: 2.0         # An arm reaches no further, and the room behind costs time.
    ground:
      surface: table         # The largest level plane, though the floor shows beyond it.
      thickness: 0.008       # A Kinect bends a table by about 5 mm. A book is thicker.
      max_tilt: 80.0         # The camera may look steeply down. For straight down, set `up: -z`.
    walls:
      enabled: false         # From close by, a cereal box rises out of view as a wall does.
    shapes:
      heads: false           # Nobody stands on the table.
    creases:
      enabled: true          # Things on a table touch, lean and lie on one another.
      angle: 22.0            # More than a Kinect's ripples or a bowl's curve; a book's step shows.
      min_size: 0.03         # Larger than a bottle's cap or a mug's handle.
      rejoin: false          # Each visible piece is an object: nothing is guessed of what is hidden.
    boxes:
      reach_ground: true     # The lowest 8 mm of each object go with the table.
      tilt: true             # A gripper must line up with what leans.

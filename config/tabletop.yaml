# Objects on a table, from about a metre away, for grasping.
/**:
  ros__parameters:
    gamma: 0.01              # Holds a mug's inside and its handle on. Creases part what is closer.
    min_cluster_size: 200    # A patch 2.7 cm square at 640×480. Smaller is speckle.
    crop:
      max_range: 2.0         # An arm reaches no further, and the room behind costs time.
    ground:
      surface: table         # The largest level plane, though the floor shows beyond it.
      thickness: 0.008       # A Kinect bends a table by about 5 mm. A book is thicker.
      max_tilt: 80.0         # The camera may look steeply down. For straight down, set `up: -z`.
    creases:
      enabled: true          # Things on a table touch, lean and lie on one another.
      angle: 25.0            # More than a Kinect's ripples or a bowl's curve; a book's step shows.
      min_size: 0.04         # Larger than a cap or a handle, smaller than a mug.
      max_hidden: 0.25       # As wide as a cereal box.

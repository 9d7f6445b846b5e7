# People, seen by a camera 0.2 to 1.8 m above the floor. This is no safety-rated detector.
/**:
  ros__parameters:
    gamma: 0.05              # Keeps a body whole. Legs are parted later, on finer cells.
    min_cluster_size: 200    # A shin has ten times as many points, at any range.
    ground:
      enabled: true          # Legs are told by their height above the floor.
    tracks:
      enabled: true          # Tells when it is the camera that moves.
      memory: 1.5            # Long enough to walk behind a cupboard.
    legs:
      enabled: true
      max_range: 5.0         # Further off, a Kinect's depth steps are deeper than a leg.
      min_height: 1.1        # Above bins, tables and chairs; below the head of someone seated.
      min_width: 0.085       # An adult's shin is over 9 cm wide; most furniture's legs are thinner.
      min_travel: 0.4        # More than a still thing seems to shift as someone passes before it.

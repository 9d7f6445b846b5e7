# A spinning lidar, z up.
/**:
  ros__parameters:
    gamma: 0.15              # Nearby, a gap of 30 cm parts a person from a wall or a parked car.
    min_cluster_size: 10     # Dust and rain give fewer returns; a post within 5 m gives more.
    up: +z                   # As every lidar's driver has it.
    crop:
      max_range: 300.0       # Beyond the reach of long-range lidars, so only stray points go.
    ground:
      thickness: 0.04        # A lidar's range noise, and a road's roughness.
      max_step: 0.12         # Takes in kerbs and short grass. Lower it for a small robot.
      max_tilt: 20.0         # A lidar is mounted about level, on a vehicle that pitches.
      max_slope: 12.0        # A steep street, or a garage's ramp.
    sensor:
      model: lidar
      range_step: 0.03       # Holds together a wall that is seen 10° from edge-on.
      beam_angle: 2.5        # A VLP-16's beams are 2° apart. Lower it for a finer lidar.
      size_range: 5.0        # From 9 m three returns are enough: a thin post gives few more.
    walls:
      min_height: 4.5        # Above a lorry. Indoors, walls are told by rising out of view.
    shapes:
      road_users: true       # Or a person joins the hedge, and a car the tree above it.
    tracks:
      max_speed: 30.0        # Cars on a road, and with no fixed frame the sensor's own speed too.

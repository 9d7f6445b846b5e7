# The parameters of 8ed393c: each one's type, and the limits or choices that it took.
# Where a minimum must lie below a maximum, the value is just inside the limit.
gamma: {type: float, takes: [1.0e-05, 100000.0]}
min_pts: {type: int, takes: [1, 100000]}
min_cluster_size: {type: int, takes: [1, 1000000]}
up: {type: str, takes: [auto, +x, -x, +y, -y, +z, -z]}
target_frame: {type: str, takes: ['', odom]}
fixed_frame: {type: str, takes: ['', odom]}
crop.enabled: {type: bool, takes: [false, true]}
crop.min_range: {type: float, takes: [0.0, 9999.0]}
crop.max_range: {type: float, takes: [0.01, 10000.0]}
crop.box_min: {type: tuple, takes: [[-10000.0, -10000.0, -10000.0], [9999.0, 9999.0, 9999.0]]}
crop.box_max: {type: tuple, takes: [[-9999.0, -9999.0, -9999.0], [10000.0, 10000.0, 10000.0]]}
crop.body_min: {type: tuple, takes: [[-10000.0, -10000.0, -10000.0], [10000.0, 10000.0, 10000.0]]}
crop.body_max: {type: tuple, takes: [[-10000.0, -10000.0, -10000.0], [10000.0, 10000.0, 10000.0]]}
ground.enabled: {type: bool, takes: [false, true]}
ground.surface: {type: str, takes: [floor, table, terrain]}
ground.thickness: {type: float, takes: [0.001, 1.0]}
ground.max_tilt: {type: float, takes: [0.0, 90.0]}
ground.max_slope: {type: float, takes: [0.0, 45.0]}
ground.sensor_height: {type: float, takes: [0.0, 100.0]}
sensor.model: {type: str, takes: [camera, lidar, none]}
sensor.depth_step: {type: float, takes: [1.0e-05, 1.0]}
sensor.flying_angle: {type: float, takes: [0.0, 30.0]}
sensor.range_step: {type: float, takes: [0.0001, 1.0]}
sensor.beam_angle: {type: float, takes: [0.01, 30.0]}
sensor.size_range: {type: float, takes: [0.01, 10000.0]}
creases.enabled: {type: bool, takes: [false, true]}
creases.angle: {type: float, takes: [1.0, 180.0]}
creases.min_size: {type: float, takes: [0.0, 10.0]}
creases.rejoin: {type: bool, takes: [false, true]}
tracks.enabled: {type: bool, takes: [false, true]}
tracks.memory: {type: float, takes: [0.0, 60.0]}
tracks.min_speed: {type: float, takes: [0.0, 10.0]}
tracks.max_speed: {type: float, takes: [0.1, 100.0]}
legs.enabled: {type: bool, takes: [false, true]}
legs.max_range: {type: float, takes: [0.5, 20.0]}
legs.min_height: {type: float, takes: [0.5, 2.0]}
legs.min_width: {type: float, takes: [0.02, 0.2]}
legs.min_travel: {type: float, takes: [0.1, 100.0]}
markers.boxes: {type: bool, takes: [false, true]}
markers.hulls: {type: bool, takes: [false, true]}
markers.ids: {type: bool, takes: [false, true]}
markers.velocities: {type: bool, takes: [false, true]}
markers.max_clusters: {type: int, takes: [1, 10000]}

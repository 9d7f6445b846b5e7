"""The names of the node's inputs. `messages.outputs` has those of its outputs."""

POINTS = "points"
DEPTH = "depth/image"
COMPRESSED = "depth/image/compressedDepth"
CAMERA_INFO = "depth/camera_info"

INPUTS = {
    POINTS: "sensor_msgs/msg/PointCloud2",
    DEPTH: "sensor_msgs/msg/Image",
    COMPRESSED: "sensor_msgs/msg/CompressedImage",
    CAMERA_INFO: "sensor_msgs/msg/CameraInfo",
}

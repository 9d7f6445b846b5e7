"""The node and the player: the only importer of rclpy."""

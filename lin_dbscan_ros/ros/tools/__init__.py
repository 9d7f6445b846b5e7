"""What the commands need of ROS: doctor's checks, the player, and the demo's round trip."""

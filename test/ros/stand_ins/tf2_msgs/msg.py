"""For ROS from wheels, which have no tf2_msgs.

The node and the player handle TF only as serialised bytes. So any type of unbounded size can carry
a real TFMessage's bytes over DDS, if both ends name the same one.
"""

from geometry_msgs.msg import Polygon as TFMessage

__all__ = ["TFMessage"]

"""ROS messages to and from arrays, by duck typing. Imports no ROS."""

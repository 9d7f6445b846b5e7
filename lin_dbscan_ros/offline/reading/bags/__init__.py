"""ROS 1 and ROS 2 bags, read and written with no ROS installed.

rosbags decodes the messages and writes bags. Chunks are walked here: rosbags and mcap both give up
on a file that a power loss cut short, and unpack whatever size a header claims.
"""

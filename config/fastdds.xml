<?xml version="1.0" encoding="UTF-8"?>
<!--
  Lets whole camera frames through Fast DDS. Its default shared memory segment is 512 KiB, so the
  end of a 4.9 MB cloud overwrites the start. The segment is the sender's: give this file to the
  camera's driver too.

  It adds no UDP transport. ROS then chooses UDP as it would without this file, and so
  ROS_LOCALHOST_ONLY and ROS_AUTOMATIC_DISCOVERY_RANGE keep their meaning.
-->
<dds xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <profiles>
    <transport_descriptors>
      <transport_descriptor>
        <transport_id>large_frames</transport_id>
        <type>SHM</type>
        <segment_size>67108864</segment_size>
        <port_queue_capacity>2048</port_queue_capacity>
      </transport_descriptor>
    </transport_descriptors>
    <participant profile_name="lin_dbscan" is_default_profile="true">
      <rtps>
        <!-- A process that starts can miss the reply of one that runs, and must then wait for its
             next announcement: by default 3 s. -->
        <builtin>
          <discovery_config>
            <leaseAnnouncement>
              <sec>0</sec>
              <nanosec>500000000</nanosec>
            </leaseAnnouncement>
          </discovery_config>
        </builtin>
        <userTransports>
          <transport_id>large_frames</transport_id>
        </userTransports>
        <useBuiltinTransports>true</useBuiltinTransports>
      </rtps>
    </participant>
  </profiles>
</dds>

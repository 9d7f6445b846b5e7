<?xml version="1.0" encoding="UTF-8"?>
<!--
  For a node whose camera is on another computer: fastdds.xml, and UDP sockets that hold a whole
  frame. Linux's default holds 208 KiB. It grants no more than net.core.rmem_max, so raise that too.

  This UDP transport uses every interface, whatever ROS_LOCALHOST_ONLY says.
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
      <transport_descriptor>
        <transport_id>deep_sockets</transport_id>
        <type>UDPv4</type>
        <sendBufferSize>4194304</sendBufferSize>
        <receiveBufferSize>4194304</receiveBufferSize>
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
          <transport_id>deep_sockets</transport_id>
        </userTransports>
        <useBuiltinTransports>false</useBuiltinTransports>
      </rtps>
    </participant>
  </profiles>
</dds>

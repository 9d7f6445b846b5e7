<?xml version="1.0" encoding="UTF-8"?>
<!--
  Lets whole camera frames through Cyclone DDS, which sends by UDP even on one computer. The buffer
  is the receiver's: give this file to every subscriber of large clouds, in CYCLONEDDS_URI.
  Linux grants no more than net.core.rmem_max, so raise that too.
-->
<CycloneDDS xmlns="https://cdds.io/config">
  <Domain Id="any">
    <Internal>
      <SocketReceiveBufferSize max="4MB"/>
    </Internal>
  </Domain>
</CycloneDDS>

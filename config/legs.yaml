# People, seen by a camera 0.2 to 0.5 m above the floor. This is no safety-rated detector.
/**:
  ros__parameters:
    legs:
      enabled: true

# A depth camera on a mobile robot. These are the defaults.
/**:
  ros__parameters:
    gamma: 0.05

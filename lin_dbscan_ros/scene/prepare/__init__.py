"""Make a `Frame` of a cloud: readings, crop, axes, the sensor model, noise and doubt."""

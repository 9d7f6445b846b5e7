"""Measure each cluster: extents, footprint and box."""

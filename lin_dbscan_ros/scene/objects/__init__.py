"""Cluster what is not ground into objects."""

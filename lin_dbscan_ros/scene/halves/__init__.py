"""The pipeline's two halves: one for each sensor, and one for the whole robot."""

"""Keep an id with each object from frame to frame, and give it a velocity."""

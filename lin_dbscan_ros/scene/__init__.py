"""One frame in, objects out."""

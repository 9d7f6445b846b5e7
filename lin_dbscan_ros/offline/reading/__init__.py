"""Read bags, clouds, depth images, tables and labels."""

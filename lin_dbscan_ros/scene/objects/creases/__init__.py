"""Part touching objects at the concave creases between them."""

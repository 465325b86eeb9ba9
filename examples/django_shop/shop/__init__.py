"""A shop with one cache bug of each kind. See ../README.md."""

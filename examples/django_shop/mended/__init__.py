"""The same shop without its cache bugs. See ../README.md."""

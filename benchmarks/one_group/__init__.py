"""One group on known channels."""

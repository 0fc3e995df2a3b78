"""Everything with interference, from other groups or from estimation error."""

"""What both engines share: the way to and from a normal form, a solver's outcome, and interior-point steps."""

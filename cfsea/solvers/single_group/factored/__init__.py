"""The compiled part of the engine: an augmented Lagrangian in the factor V of W = V V^H."""

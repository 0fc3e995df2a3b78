"""The compiled part: an augmented Lagrangian in the factors V_g, and the certificate that stops it."""

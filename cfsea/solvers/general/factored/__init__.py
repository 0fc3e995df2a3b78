"""The compiled part of the general engine: an augmented Lagrangian in the factors V_g of W_g = V_g V_g^H.

`multipliers.py` has the outer loop, `lbfgs.py` the inner one, `lagrangian.py` the function that they minimise, and
`bound.py` the proof that stops them. The other files hold their data and their linear algebra.
"""

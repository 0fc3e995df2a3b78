"""SEA-ADMM, the method of Zaher and Björnson. Numbers in brackets are the paper's equations.

`sea_admm_paper.py` is Algorithm 1 as printed, in plain NumPy: read it first. `sea_admm.py` is the fast version, with
the ADMM iterations in `admm.py` and the elimination around them in `elimination.py`.
"""

"""The solvers. `single_group` and `general` are the two engines, and the other folders hold methods that use them."""

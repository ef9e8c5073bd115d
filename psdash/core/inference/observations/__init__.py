"""Values that are not Gaussian. Each row is stood for by a Gaussian reading, so that all the algebra stays as it is.

`rows` has the data and pools the readings by site. There are two ways to choose the readings. `modes` matches each
row's log density at the posterior mode, which is Laplace's approximation. `moments` matches its mean and variance,
which is expectation propagation, and is far closer where zeros make the posterior skewed. docs/families.md says which
is used where.
"""

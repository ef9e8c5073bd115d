"""The inference behind `robust`. docs/robust.md explains it.

`covariances` weighs values of the covariance parameters by the measurements alone, and `support_points` conditions the
field on the measurements at a few dozen of them. `chain` then samples the field and the sampling model, whose density
is in `target`, and `components` turns what the chains saw into a posterior.
"""

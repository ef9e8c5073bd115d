"""The engines that estimate a model: Laplace's approximation, maximum likelihood, EM and MCMC."""

"""Markov chain Monte Carlo: running chains until they agree, and the two samplers of preference."""

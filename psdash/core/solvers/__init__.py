"""Conditioning a Gaussian field on readings, by dense algebra or by Vecchia's approximation."""

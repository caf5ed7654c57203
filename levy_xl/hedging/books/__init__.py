"""Covariances of many options on even grids of frequencies. Every engine draws on these."""

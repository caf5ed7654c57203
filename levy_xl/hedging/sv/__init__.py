"""Exact results where the volatility moves."""

"""Exact results in Lévy models."""

"""Numerical methods. Nothing here plots."""

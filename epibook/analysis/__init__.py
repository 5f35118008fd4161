"""What can be derived from a model without simulating it."""

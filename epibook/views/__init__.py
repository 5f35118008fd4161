"""Figures, the flow diagram and the explorer."""

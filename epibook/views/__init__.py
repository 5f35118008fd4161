"""Plots of runs, the flow diagram and the explorer."""

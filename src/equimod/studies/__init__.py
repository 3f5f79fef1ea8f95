"""Whole runs of a model: its runner, counterfactuals, sweeps, comparisons and reports."""

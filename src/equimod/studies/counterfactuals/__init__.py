"""A run beside its baseline: scenarios, and derivatives by finite differences."""

"""Numerical methods: arrays and callables in, a point out. No Pyomo, and no names."""

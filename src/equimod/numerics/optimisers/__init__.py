"""Ipopt and HiGHS behind one interface, and the scaling that they need."""

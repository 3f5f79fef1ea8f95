"""GAMS listings: what they hold (`report`), and how they are read and written."""

"""GAMS listings."""

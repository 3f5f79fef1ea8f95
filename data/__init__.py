"""The tables of the bundled models: one folder a model."""

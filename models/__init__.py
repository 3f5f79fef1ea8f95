"""The algebra of the bundled models: one file a model, each with `build(data)`."""

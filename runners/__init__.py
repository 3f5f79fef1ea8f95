"""The solves, counterfactuals and results of the bundled models: one script a model."""

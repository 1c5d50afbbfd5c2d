"""The three ways to compute the model. `choice` says which one a run uses."""

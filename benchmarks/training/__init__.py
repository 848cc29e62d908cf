"""Make the forecaster's weights, and score them on panels that they never saw."""

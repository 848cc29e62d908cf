"""From noisy reports to the shape of each forecast: filters, a regression, then a network."""

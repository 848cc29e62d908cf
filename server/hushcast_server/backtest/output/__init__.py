"""A backtest's results as tables and plots."""

"""From cells to the days and weeks that they stand for."""

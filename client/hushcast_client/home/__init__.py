"""All that the command does, without a terminal: a hospital's folder, and its studies."""

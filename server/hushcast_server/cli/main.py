"""The `hushcast` command's table of contents."""

from hushcast_shared.terminal import command_group

app = command_group("Predict which hospital to watch next from locally private reports.")

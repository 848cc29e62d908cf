"""The `hushcast` command's table of contents."""

from hushcast_server.cli.privacy import privacy
from hushcast_server.cli.serve import serve
from hushcast_server.cli.verify import verify
from hushcast_shared.terminal import command_group

app = command_group("Predict which hospital to watch next from locally private reports.")
for command in (serve, privacy, verify):
    app.command()(command)

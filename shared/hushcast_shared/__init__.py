"""What the hospital and the server must agree on."""

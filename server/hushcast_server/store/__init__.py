"""Tables, transactions and schema upgrades."""

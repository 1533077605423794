"""Redis, the only shared state: its keys, how they are written and read, and the embedded server."""

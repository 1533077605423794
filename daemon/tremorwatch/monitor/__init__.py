"""The engine: samples in, readings and alerts out. It knows no socket, no Redis and no clock."""

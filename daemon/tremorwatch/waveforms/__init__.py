"""Where samples come from, and how packets become windows."""

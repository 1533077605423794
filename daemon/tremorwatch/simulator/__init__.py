"""A synthetic volcano, and a SeedLink server to play it or any recording."""

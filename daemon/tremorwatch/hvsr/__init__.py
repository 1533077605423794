"""A site's resonance from the ratio of horizontal to vertical noise, after chapter 3 of Barbui's thesis."""

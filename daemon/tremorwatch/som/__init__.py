"""Self-organising maps, after chapter 1 of Barbui's thesis. Nothing here knows about seismology."""

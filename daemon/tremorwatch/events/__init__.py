"""Discrete events: finding them, and classifying them after Curilem et al. (2014)."""

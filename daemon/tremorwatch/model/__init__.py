"""The model: its recipe, how it is fitted and calibrated, and its file."""

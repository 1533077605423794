"""Figures, and the self-contained HTML reports that hold them."""

"""One module for each of the paper's seven methods. docs/wavefield-features.md gives every formula."""

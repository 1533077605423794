"""The measuring stick: what the detector catches and how often it cries wolf, beside an RSAM alarm."""

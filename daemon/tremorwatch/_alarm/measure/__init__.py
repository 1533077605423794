"""Step 1: what one station measures in a minute. Nothing here says what a signal is, or how grave.

`row` is the result. `levels` makes its level and events, with `transients`, `rises` and `shape`. `outlier` finds
changes of the spectrum against the map. `activity` and `habit` keep what the same measures were in training.
"""

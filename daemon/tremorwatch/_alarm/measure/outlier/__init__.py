"""The outlier rule: for minutes on end, some band holds energy that the nearest known pattern does not explain.

Read it in this order:

1. `bands` takes the power of each spectrum in about a hundred overlapping bands.
2. `floors` keeps the quiet moments of the last minutes, less what went with the BMU in training. Earthquakes drop out.
3. `calibration` measures, in training, each node's floor and each band's usual scatter about it.
4. `background` follows the slow drift of the floors.
5. `change` measures each floor from the background, takes out weather, and sets the thresholds.
6. `persistence` tells a lasting rise from a coda, and dates its start.
7. `episode` decides when to raise, which bands to hold, and whether they are calm again.
8. `daily` gives what is usual at this time of day, so that the morning's traffic pages nobody.
9. `outline` says how far a change reaches, and finds a line while everything is louder.

`tuning` holds every tuned constant, and `inputs` lists what is read from the layers above.
`monitor/rules/outlier.py` runs the steps once a minute, counts the calm minutes, and words the alert.
"""

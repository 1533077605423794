"""Step 2: what the stations' rows show, in a seismologist's words. Nothing here says how grave it is.

`signal` is the result. `shaking` names what is loud, `change` what only the map sees, and `seismicity` what the
number of `events` shows. `network` says which stations must agree, and `usual` what this volcano did in training.
"""

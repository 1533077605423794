"""Step 2: what the stations' rows show, in a seismologist's words. Nothing here says how grave it is.

Start at `signals`, which puts a `View` of the minute to each test. Each gives a `Signal`, or nothing:

- `lasting`: tremor, flows and other shaking that holds for minutes; `bursts`: explosions and earthquakes; `weather`;
- `change`: the weak tremor, and the end of tremor, that only the map sees;
- `rates`: swarms and lulls, from the `events` that `seismicity` has counted.

`marks` has the shapes that they look for, `network` which stations must agree, and `usual` what training recorded.
"""

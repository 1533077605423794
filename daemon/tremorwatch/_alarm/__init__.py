"""From ground motion to a notice, in three steps. docs/alerts.md gives the reasons.

1. `measure`, on each station: one `StationMinute` a minute. The engine in `monitor` runs it.
2. `name`, on the volcano: what the stations' rows show, as `Signal`s.
3. `decide`: one table gives each signal its severity, and an `Episode` knows whether it is news.

`volcano` runs steps 2 and 3 for each minute, over the rows that `rows` has collected. Nothing here has a clock.
"""

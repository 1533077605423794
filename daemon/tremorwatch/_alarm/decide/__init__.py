"""Step 3: how grave a signal is, and whether people have to hear of it.

`table` gives the severity. An `episode` knows what has been told, and `known` what the person on duty has declared.
`overlaps` finds what is part of another signal. `wording` and `notices` make the alerts.
`coverage` reports when a volcano cannot be judged as it should be.
"""

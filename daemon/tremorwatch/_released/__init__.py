"""What earlier releases offered and the package itself no longer uses. Nothing else in it imports from here.

`names` makes the old names work: as aliases, with `members` added to the classes that replaced them, or as the adapter
in `network`. The other modules are the parts of the old alarm logic that have no counterpart, as they were released.
"""

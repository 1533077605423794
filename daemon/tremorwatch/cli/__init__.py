"""One module for each command: parse, call, print. Each imports its work when run, so that --help is quick."""

"""The parts of a volcano's verdict. `monitor/network.py` puts them together."""

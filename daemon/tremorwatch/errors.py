"""The errors that a user can do something about. Each message names the cause and the cure."""


class TremorwatchError(Exception):
    """Base of every error that is shown as one line, without a traceback."""


class SettingsError(TremorwatchError):
    """A flag, a recipe or a configuration is wrong."""


class WaveformError(TremorwatchError):
    """The waveforms cannot be read, or do not hold what was asked for."""


class ModelError(TremorwatchError):
    """A model file cannot be read or written."""


class StoreError(TremorwatchError):
    """Redis cannot be reached, started or understood."""

"""Every tuned constant of the outlier rule, in the order of its steps. Operators set `OutlierSettings` instead.

A score is a change divided by its threshold. Each comment says what goes wrong without the constant. "Untried" marks
one whose danger is in none of the records of docs/evaluation.md.

Training uses steps 1 to 4, so retrain after editing them. Kernels take these constants as arguments: numba would
freeze a global into its cache on disk, and miss an edit of this file.
"""

# 1. Bands

# Narrow bands find lines, and wide ones broad tremor. With one width, weak tremor is missed.
BAND_WIDTHS_AND_STRIDES_OCTAVES = ((1 / 8, 1 / 16), (1 / 4, 1 / 8), (1 / 2, 1 / 4), (1, 1 / 3), (2, 1 / 3))
# Bands between these widths trace the outline of a change. A coarser outline takes some tremor for weather.
PROFILE_OCTAVES = (0.2, 0.35)
# A rise is weather unless it falls off by the band that starts here, or within an octave. Else broad tremor is weather.
TREMOR_ENDS_HZ = 7.0
# Times the weather's rise in dB. Weather is not smooth, and the humps of a strong one would raise the alert.
WEATHER_MARGIN_FACTOR = 1.5

# 2. Floors

# A strong change shows in the shortest span, and a weak one needs the longest. No rise counts before the shortest.
SPANS_MINUTES = (5, 8, 12)
# A floor is the mean of the quietest spectra of each minute, and then of the quietest minutes of a span. In a plain
# mean, earthquakes widen the scatter and hide weak tremor.
QUIET_SHARE_OF_A_MINUTE = 2 / 3
QUIET_SHARE_OF_A_SPAN = 0.5
# A span counts if this share of its minutes has data. If it needed them all, one lost minute would blind it.
PRESENT_SHARE_OF_A_SPAN = 0.7

# 3. Calibration

# A node's floor is averaged with its neighbours'. From its own few hits it is noisy, and weak tremor is missed.
NODE_RADIUS_NODES = 1.0
# A floor's variance is at least this times a minute's, over the span. Else a calm record sets thresholds too low.
JITTER_VARIANCE_FACTOR = 1.5
# Times that least scatter, where the record is too short to measure any. Else half an hour's model gives false alarms.
UNMEASURED_SCATTER_FACTOR = 1.5
# This percentile of training lies within so many deviations (2.7, if normal). Else a city's daily lines are news.
TAIL_PERCENTILE = 99.7
TAIL_DEVIATIONS = 4.0
# Under so many hours of training, scatter is widened by up to this share. Else the usual that it missed is an alarm.
THIN_HOURS = 10
THIN_ALLOWANCE_SHARE = 0.3

# 4. Background

# Its memory: with a shorter one it follows the tremor. It starts anew after a gap this long, or the drift during the
# gap would be a sudden rise.
SLOW_MINUTES = 60
# A second mean, which corrects the lag of the first. Without it, a rising day is raised for hours.
QUICK_MINUTES = 20
# Untried: the bands of an episode creep after the drift, which could otherwise keep the alert up for days.
CREEP_DB_PER_MINUTE = 0.25 / 60
# Untried: and no further than this, or the weak end of a long episode would be absorbed.
CREEP_DB_IN_ALL = 3.0
# Untried: below this frequency, a hump may drift so many times `drift_db`. A storm at sea would otherwise be tremor.
MICROSEISM_BELOW_HZ = 1.6
MICROSEISM_FACTOR = 3
# Untried: a hump may also drift so many times its deviation in training, or a station's own daily hump would be tremor.
DRIFT_DEVIATIONS = 4

# 5. Change

# Times `deviations`. Gusts and traffic are short, and would raise the short spans.
DEVIATIONS_FACTOR_BY_SPAN = (1.5, 1.2, 1.0)
# Times `least_db`. Else, at a very steady station, 1 dB for five minutes would be an alarm.
LEAST_DB_FACTOR_BY_SPAN = (3.0, 2.0, 1.0)
# Times `deviations`, in bands wider than this. They are few, so chance has fewer tries. Else weak tremor is missed.
WIDE_OCTAVES = 0.75
WIDE_BAND_FACTOR = 0.82
# The most that `least_db` and `drift_db` grow above `wind_above_hz`. Else wind that training never saw is an alarm.
WIND_FACTOR = 4
# Untried: the least fall that counts. Else a weak machine that stops would be an alarm.
LEAST_FALL_DB = 6.0
# A band's threshold is at least a share of its recent peak, which fades with this time constant. Else the coda and
# aftershocks of a large earthquake are raised. Only the peak's excess over a level counts, or tremor would hide itself.
AFTERMATH_SHARE_BY_SPAN = (1.0, 0.6, 0.4)
AFTERMATH_MINUTES = 20
AFTERMATH_FROM_DB = 8.0
# The memory of what the map has expected lately. Without it, a move to quieter nodes looks like a rise.
LATELY_MINUTES = 5

# 6. Persistence

# Of a span's minutes, that must stand above half the rise. Else a loud event of under five minutes raises `amplitude`.
LASTING_SHARE = 0.75
# A rise that fades faster than this is a coda. Without it, every long earthquake is raised.
FADING_DB_PER_SPAN = 2.5
# But not if it has lasted this long, with under this share of its slopes falling. Else a swarm can pass for a coda.
ERRATIC_MINUTES = 8
ERRATIC_FALLING_SHARE = 0.7

# 7. Episode

# Bands over this score are held, and must fall under it to clear. At 1, an episode breaks up into several.
CLEAR_SCORE = 0.5
# Held bands creep upwards only under this share of the episode's highest score, or steady tremor would be absorbed.
SUBSIDED_SHARE = 0.3

# 8. Time of day

# The usual level is this percentile of training within so many minutes of the same time of day. A median would count
# weekends, and leave a working day's traffic unusual.
DAILY_NEAR_MINUTES = 90
DAILY_PERCENTILE = 75

from itertools import islice

import numpy as np

from tests.records import ORIGIN, VOLCANO, between, story, whole
from tremorwatch.times import HOUR, MINUTE
from tremorwatch.waveforms.miniseed import decode_record


def test_a_client_that_resumes_gets_the_same_record():
    records = islice(VOLCANO.records(ORIGIN + HOUR + 9 * MINUTE), 200)
    resumed = whole(decode_record(record.content) for record in records if record.channel == story().channel)
    assert resumed.end > ORIGIN + HOUR + 10 * MINUTE
    np.testing.assert_array_equal(resumed.samples, story().within(resumed.span).samples)


def test_the_tremor_is_a_line_near_its_fundamental():
    samples = between(story(), 160, 162).samples
    spectrum, hertz = np.abs(np.fft.rfft(samples)), np.fft.rfftfreq(len(samples), 1 / 50)
    assert 1.6 < hertz[hertz > 1][spectrum[hertz > 1].argmax()] < 1.8

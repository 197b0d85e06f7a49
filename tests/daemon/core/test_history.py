import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.core.history import History


def observed(history):
    return [span for span in (*history.spans, history.open_span()) if span.start_s >= 0]


@given(st.lists(st.tuples(st.floats(0.001, 1e6), st.floats(0, 2)), min_size=1, max_size=20))
def test_spans_tile_the_time_and_keep_the_volume(stretches):
    history = History.begin(0, 0.5, 1.5, 86400)
    for seconds, feed in stretches:
        history.extend(history.now + seconds, feed, 600)
    spans = observed(history)
    assert [span.start_s for span in spans[1:]] == [span.end_s for span in spans[:-1]]
    volume = sum(span.feed * (span.end_s - span.start_s) for span in spans)
    assert volume == pytest.approx(sum(seconds * feed for seconds, feed in stretches), rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(("watched", "with_readings"), [(True, 6), (False, 1)])
def test_readings_stand_for_a_whole_slow_update_but_not_for_an_outage(watched, with_readings):
    history = History.begin(0, 0.5, 1.5, 86400)
    history.note({"ph": 7.0})
    history.extend(3600, 0.5, 600, watched)
    assert [span.readings for span in observed(history)] == [{"ph": 7.0}] * with_readings + [{}] * (
        7 - with_readings
    )

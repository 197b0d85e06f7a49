from collections import Counter

from hypothesis import given, settings
from hypothesis import strategies as st

from daemon.core import events as e
from daemon.journal.reader import read_journal
from daemon.reporting import overlay
from daemon.simulation.loop import EPOCH
from regulator.settings import DAY
from tests.support.history import Diary


@settings(max_examples=20)
@given(st.integers(1, 3000), st.sampled_from([0, 0.5, DAY]), st.randoms(use_true_random=True))
def test_thinned_results_are_few_and_keep_both_extremes(count, spacing, dice):
    results = [e.LabResult(n, EPOCH + n * spacing, "cod", dice.random()) for n in range(count)]
    rare = e.LabResult(count, EPOCH, "vfa", 0.5)
    kept = overlay.lab_points([rare, *results])
    by_value = sorted(results, key=lambda result: result.value)
    assert {rare, by_value[0], by_value[-1]} <= set(kept)
    assert len(kept) == count + 1 if count <= overlay.MOST_RESULTS else len(kept) <= overlay.MOST_RESULTS + 1


def test_a_flood_of_notes_is_counted_and_hides_no_other_mark(tmp_path):
    with Diary.begin(tmp_path) as diary:
        for number in range(1200):  # several pages, with many at one instant
            diary.handle(e.Noted(EPOCH + number // 700, "ana", f"note {number}"))
        for number in range(400):
            diary.handle(e.Noted(EPOCH + 2 + number, "ana", "later"))
        diary.handle(e.SetpointSet(EPOCH + 402, "ana", 2.0))
    with read_journal(tmp_path) as reader:
        marks = overlay.marks(reader, setup := reader.setup(), setup.units, EPOCH, EPOCH + DAY)
    assert len(marks) == overlay.MOST_MARKS
    assert Counter(mark.kind for mark in marks for _ in range(mark.count)) == {"note": 1600, "setpoint": 1}
    assert marks[0].text == "note 0"

"""Other people's code may give these fields by position, so new ones go at the end."""

from dataclasses import fields

import pytest

from regulator.interface import Context, Estimate, Situation
from regulator.process import Process, Quantity

RELEASED = {
    Context: "model volume_l setpoint start_feed min_feed max_feed period_s delay_s lab_noise signals "
    "scheduled update_s law rise",
    Estimate: "value low high details souring wants_sample",
    Situation: "now_s setpoint feed feed_age_s readings schedule batches",
    Process: "controlled feed signals analytes model laws monitor safe_feed ml_min_per_feed setpoint_range "
    "feed_strength span_s horizon_s",
    Quantity: "key label unit most units",
}


@pytest.mark.parametrize("public", RELEASED)
def test_released_fields_keep_their_places(public):
    names = RELEASED[public].split()
    assert [field.name for field in fields(public)][: len(names)] == names

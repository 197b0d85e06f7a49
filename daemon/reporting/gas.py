"""Gas in normal litres. It is worked out from the readings as they were recorded, which stay as they are."""

from daemon.config.gas import PRESSURE, TEMPERATURE
from daemon.config.setup import Setup
from daemon.journal.trends import Chart, StepSummary

METERED, METHANE_FRACTION = "gas_l_d", "ch4_fraction"
BIOGAS, METHANE = "gas_nl_d", "methane_nl_d"


def with_normal_gas(setup: Setup, step: dict[str, StepSummary]) -> dict[str, StepSummary]:
    """One step's series, and its flows of biogas and methane where the readings give them."""
    if METERED not in step:
        return step
    conditions = {key: step[key].mean for key in (TEMPERATURE, PRESSURE) if key in step}
    flows = {BIOGAS: step[METERED].scaled(setup.config.gas_meter.factor(conditions))}
    if METHANE_FRACTION in step:
        flows[METHANE] = flows[BIOGAS].scaled(step[METHANE_FRACTION].mean)
    return step | flows


def chart_with_normal_gas(setup: Setup, chart: Chart) -> Chart:
    keys = chart.series.keys() & {METERED, METHANE_FRACTION, TEMPERATURE, PRESSURE}
    steps = [
        with_normal_gas(setup, {key: step for key in keys if (step := chart.series[key][number])})
        for number in range(len(chart.times))
    ]
    flows = {key: [step.get(key) for step in steps] for key in (BIOGAS, METHANE)}
    return Chart(chart.times, chart.series | {key: series for key, series in flows.items() if any(series)})

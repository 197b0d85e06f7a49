"""The formulas by which a study is reported, against their published check values."""

import pytest

from daemon.config.gas import GasMeter
from daemon.config.setup import Setup
from daemon.errors import Refused
from regulator import chemistry
from tests.support.site import scenario


def analytes(**lab):
    return Setup(scenario(lab=lab).config).process.analytes


@pytest.mark.parametrize(
    ("temperature_c", "pressure_kpa", "factor"),
    [(20, 101.325, 0.9103), (25, 101.325, 0.8876), (35, 101.325, 0.8373), (25, 84.5, 0.7354)],
)
def test_wet_gas_in_normal_litres(temperature_c, pressure_kpa, factor):
    configured = GasMeter(temperature_c=temperature_c, pressure_kpa=pressure_kpa)
    measured = {"gas_temperature_c": temperature_c, "gas_pressure_kpa": pressure_kpa}
    assert configured.factor({}) == pytest.approx(factor, abs=5e-5)
    assert GasMeter(temperature_c=5, pressure_kpa=60).factor(measured) == pytest.approx(factor, abs=5e-5)


def test_dry_gas_and_a_meter_that_corrects_itself():
    assert GasMeter(temperature_c=0, wet=False).factor({}) == 1
    assert GasMeter(temperature_c=35, normalised=True).factor({}) == 1


def test_conditions_that_nobody_gave_are_said_to_be_assumed():
    assert "20 °C (assumed) and 101.325 kPa (assumed)" in GasMeter().describe([])
    assert "assumed" not in GasMeter(pressure_kpa=84.5).describe(["gas_temperature_c"])


def test_free_ammonia():
    assert chemistry.free_ammonia_share(35, 7.5) == pytest.approx(0.0343, abs=5e-5)
    assert chemistry.free_ammonia_share(35, 8) == pytest.approx(0.101, abs=5e-4)


def test_titration_volumes_become_fos_and_tac():
    usual = analytes()
    assert usual["alkalinity"].convert(20, "mL to pH 5.0") == 5
    assert usual["vfa"].convert(2, "ml to ph 4.4") == 1.585
    assert usual["vfa"].convert(0.05, "mL to pH 4.4") == 0
    assert usual["vfa"].convert(500, "mg/L") == 0.5
    small = analytes(titration={"sample_ml": 5, "acid_n": 0.05})
    assert (small["alkalinity"].convert(10, "mL to pH 5.0"), small["vfa"].convert(1, "mL to pH 4.4")) == (
        5,
        1.585,
    )
    with pytest.raises(ValueError, match="is not a unit of alkalinity"):
        usual["alkalinity"].convert(2, "mL to pH 4.4")


def test_a_lab_names_analytes_of_its_own():
    sulfate = analytes(analytes={"sulfate": {"unit": "mg/L"}})["sulfate"]
    assert sulfate.convert(1.2, "g/L") == 1200
    for taken in ("cod", "ph", "new_batch", "vfa_g_l"):
        with pytest.raises(Refused, match=f"lab.analytes.{taken}: that name is built in"):
            analytes(analytes={taken: {"unit": "g/L"}})

"""The built-in reactors, by their name in `plant.model`."""

from sim_plant.models.activated_sludge import ActivatedSludge
from sim_plant.models.adm1 import ADM1
from sim_plant.models.am2 import AM2
from sim_plant.models.batch import BatchReactor
from sim_plant.models.biofilter import Biofilter
from sim_plant.models.two_state import TwoState
from sim_plant.reactor import Model

MODELS: dict[str, type[Model]] = {
    "two-state": TwoState,
    "am2": AM2,
    "adm1": ADM1,
    "biofilter": Biofilter,
    "batch": BatchReactor,
    "activated-sludge": ActivatedSludge,
}

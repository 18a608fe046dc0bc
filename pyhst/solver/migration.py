"""From the fields of an older checkpoint to today's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pyhst.solver.droplets import Droplets
from pyhst.solver.elements import flat
from pyhst.solver.interface.sharpening import sharpen

# The fields of a checkpoint that format 1 does not have.
SINCE_FORMAT_2 = (
    "gas_mass",
    "liquid_mass",
    "expansion",
    "interface_temperature",
    "interface_vapour_fraction",
)


def migrate_format_1(droplets: Droplets, scalars: Mapping[str, Any]) -> None:
    """After `restore`. Format 1 has a smooth liquid fraction, no masses, and scalars at the cells' centres,
    which go on with their slopes into the other phase. The liquid keeps its volume, and the box its pressure.
    """
    fields, state, model = droplets.fields, droplets.state, droplets.thermodynamics
    if state.released:
        sharpen(droplets.halos, fields.liquid_fraction)
        droplets.locate(afresh=True)
    # The smaller phase of a cell lies on the interface, and takes the state of that.
    in_liquid, band = fields.distance > 0, droplets.interface.band - 1
    fields.interface_temperature[...] = fields.liquid_temperature
    if model.saturates:
        flat(fields.interface_vapour_fraction)[band] = model.saturated(flat(fields.liquid_temperature)[band])
    else:
        fields.interface_vapour_fraction[...] = fields.vapour_fraction
    for field in (fields.interface_vapour_fraction, fields.vapour_fraction):
        np.clip(field, 0, 1, out=field)
    np.copyto(fields.vapour_fraction, fields.interface_vapour_fraction, where=in_liquid)
    if droplets.scalars.energy:
        np.copyto(fields.gas_temperature, fields.interface_temperature, where=in_liquid)
    droplets.scalars.fill_ghosts()
    model.start()
    model.numbers.compression = float(scalars["compression"])

"""The built-in mechanisms. To add one, define a `Mechanism` in a new module and add its line to `MECHANISMS`.

`base` declares what a mechanism is, `settings` reads its options, and `solving` runs it and adds draws. Mechanisms in
which agents take turns share `priority` (a given order), `orders` (a random one) and `stock` (the units that are left).
"""

from ceri_verify.mechanisms.base import Mechanism
from ceri_verify.model.registry import Registry

MECHANISMS: Registry[Mechanism] = Registry(
    "mechanism",
    __name__,
    {
        "ceri": "ceri.general:CERI",
        "ceri-s": "ceri.ceri_s:CERI_S",
        "ceri-l": "ceri.ceri_l:CERI_L",
        "ceri-sp": "ceri.ceri_sp:CERI_SP",
        "sd": "dictatorship.sd:SD",
        "rsd": "dictatorship.rsd:RSD",
        "ps": "eating.ps:PS",
        "bps": "eating.bps:BPS",
        "eating": "eating.general:EATING",
        "aceei": "aceei.perturbations:ACEEI",
        "draft": "draft:DRAFT",
    },
)

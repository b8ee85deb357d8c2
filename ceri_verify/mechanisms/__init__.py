"""The built-in mechanisms, one to a module."""

from ceri_verify.mechanisms.base import Mechanism
from ceri_verify.model.registry import Registry

MECHANISMS: Registry[Mechanism] = Registry(
    "mechanism",
    __name__,
    {
        "ceri": "ceri:CERI",
        "ceri-s": "ceri_s:CERI_S",
        "ceri-l": "ceri_l:CERI_L",
        "ceri-sp": "ceri_sp:CERI_SP",
        "sd": "sd:SD",
        "rsd": "rsd:RSD",
        "ps": "ps:PS",
        "bps": "bps:BPS",
        "eating": "eating:EATING",
        "aceei": "aceei:ACEEI",
        "draft": "draft:DRAFT",
    },
)

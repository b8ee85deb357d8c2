"""An audit on every economy within some bounds. Start at `mode`, which hands out the work that `blocks` does."""

from ceri_verify.auditing.modes.exhaustive.mode import EveryEconomy

__all__ = ["EveryEconomy"]

"""What lets this release live beside others: our stored pickles, and older scikit-learn."""

from .callbacks import CallbackSupportMixin, callback_context, with_callbacks
from .pickles import migrated, resolve_old_modules, stamped

__all__ = [
    "CallbackSupportMixin",
    "callback_context",
    "migrated",
    "resolve_old_modules",
    "stamped",
    "with_callbacks",
]

"""The system check: a known source through the whole chain."""

from emcpost.sessions.verify.run import verify

__all__ = ["verify"]

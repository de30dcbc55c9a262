"""The section ``[live]``."""

from emcpost.sessions.setup.section import Section


class LiveSection(Section):
    pass

"""The section ``[report]``."""

from emcpost.sessions.setup.section import Section, SetupFiles


class ReportSection(Section):
    def read_files(self, files: SetupFiles) -> None:
        """Reads every file that the section names, so that a record keeps it."""

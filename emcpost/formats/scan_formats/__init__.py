"""One module a scan format. Each has NAME, ``recognises(document)`` and ``read(document, request)``."""

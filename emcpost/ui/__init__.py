"""The workbench: the front end in a browser. It calls the same workflows as the command line."""

"""The links over which a simulated instrument is reached. Nothing listens beyond loopback."""

"""What a simulated receiver is connected to: a product on a bench, or a saved scan."""

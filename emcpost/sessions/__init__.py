"""The workflows: load a set-up, evaluate, scan live, characterise a cable, record, replay."""

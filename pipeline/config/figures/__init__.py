"""What an experiment asks to be drawn."""

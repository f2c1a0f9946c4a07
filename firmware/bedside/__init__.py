"""What the people at the bed use: the keys, lamp and buzzer, the screen, and the record."""

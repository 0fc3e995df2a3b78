"""What a user at a terminal starts and sees."""

"""What is stored and when it is reused: keys, chunk files, the schedule and receipts."""

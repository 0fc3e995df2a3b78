"""What is stored and when it is reused: keys, chunk files, the samples in them, and receipts."""

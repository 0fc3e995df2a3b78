"""The textbook linear precoders. Each gives the directions, and every group then gets its best power."""

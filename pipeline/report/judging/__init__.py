"""Who is best, and by how much. It reads frames of samples, and knows no plan and no file."""

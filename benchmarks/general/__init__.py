"""Several groups, clusters, sum rate and statistics."""

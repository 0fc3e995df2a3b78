"""From stored samples to tables, statistics, claims, figures and the page."""

"""Tables and the page, as people read them."""

"""Ways for the search to enlarge a network, to merge several into one, and to test their stability."""

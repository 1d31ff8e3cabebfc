"""Studies' scores and LD, from their readers into the tables."""

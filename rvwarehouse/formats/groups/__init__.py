"""Files that define groups of variants, ours and other programs'."""

"""What a binary trait adds: saddlepoint corrections, odds ratios and refitted risks."""

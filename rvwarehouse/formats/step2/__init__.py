"""What the single-variant results of regenie and SAIGE, their "step 2", have in common."""

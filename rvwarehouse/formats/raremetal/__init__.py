"""The score and covariance files of RAREMETALWORKER and rvtests."""

"""Which tasks a run has, and the fingerprint of each."""

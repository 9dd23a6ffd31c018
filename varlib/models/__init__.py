"""Value-at-Risk models, one file per family. `base` holds the protocol that they share."""

"""From a sample and a choice of laws to a maximum of the likelihood."""

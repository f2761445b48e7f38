"""Laws, their likelihood and their simulation."""

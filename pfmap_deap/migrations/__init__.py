"""All that is needed only to read what earlier releases stored, one module for each format."""

"""From peaks to estimates: several sources, confidence and tracks."""

"""The paper's nine methods, as published, on its unweighted correlations."""

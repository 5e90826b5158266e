"""What every stage may use, and none owns: types, limits, settings' definition, small networks."""

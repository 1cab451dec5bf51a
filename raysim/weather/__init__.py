"""Weather: from a file, a DataFrame or monthly means to checked, complete irradiance."""

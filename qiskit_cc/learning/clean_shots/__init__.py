"""The preserved group under noise, from the shots that no error has changed."""

"""The digester's soft sensor."""

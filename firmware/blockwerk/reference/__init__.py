"""The JSON Schemas and the reference pages, both made from the declarations of the keys."""
